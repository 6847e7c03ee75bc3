# The decimals follow from the range code, by a table that the communication manual lacks: the station gives them.
model: yokogawa-mvtk
description: MVTK digital limit alarm, thermocouple input
extends: yokogawa-m-series.base
