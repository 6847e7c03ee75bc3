model: yokogawa-mvhk
description: MVHK digital limit alarm, DC input
extends: yokogawa-m-series.base

templates:
  input: {decimals: scale_decimals, unit_from: unit, given: [decimals, unit]}
