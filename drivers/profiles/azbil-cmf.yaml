model: azbil-cmf
description: CMF medical gas flow meter
extends: azbil-flow-meter.base

# The CMF always counts up, and forbids everything to do with counting down.
templates:
  measurement_mode: {access: read}
  gas: {choices: {0: air_nitrogen, 1: oxygen, 2: nitrous_oxide}}
  event1: {choices: {0: none, 1: flow_high, 2: flow_low, 3: total_reached, 5: serial_output, 6: alarm}}
  event2: {choices: {0: none, 1: flow_high, 2: flow_low, 3: total_reached, 5: total_pulse1, 6: total_pulse2, 7: total_pulse3}}
