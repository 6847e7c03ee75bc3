model: valve
protocols: [lintec]
points:
  mode: {register: ST.3, type: letter, access: read-write, choices: {0: closed, 1: open}, given: valve_type}
  total: {register: IR, full_scale_time: 10min}
  group: {register: GR, type: text, length: 1, characters: 0123, access: read-write, commissioning: true}
