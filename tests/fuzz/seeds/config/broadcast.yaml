buses:
  a:
    port: tcp://server:4001
    defaults: {model: lintec-mc700, writable: [mode], limits: {mode: [closed, control]}, valve_type: normally-open}
    stations: {one: {address: 0, full_scale: 500, unit: mL/min}, group: {address: G3}}
  b:
    port: b
    defaults: {model: yokogawa-mvtk, protocol: modbus-rtu, decimals: 1, writable: all}
    stations: {two: {address: 2, limits: {alarm1_setpoint: [0, 90]}}, every: {address: all, limits: {alarm1_setpoint: [0, 50]}}}
