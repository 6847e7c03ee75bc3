model: doser
protocols: [cpl, modbus-rtu]
eeprom_offset: 3000
total: {flow: flow, counter: count, reset: clear, counts_up_when: {up: true}}
series: {p: {over: [0, 1], stride: 1}}
points:
  flow: {register: 1207, full_scale: 20, full_scale_counts: 1000, unit: L/min, range: [0%, 100%], given: [full_scale, unit], follows: set}
  set: {register: 1206, access: read-write, write_register: 1401, write_offset: pick, storage: by_address, step: 5}
  pick: {register: 1205, access: read-write, range: [0, 1], selects: preset$p}
  preset$p: {register: 1401, access: read-write, becomes: set, counts: [0, 99]}
  count: {register: 1603, type: split-decimal, word_order: low-first, unit: L}
  up: {register: 2002, type: flag, protocols: [cpl, modbus-rtu]}
  clear: {register: 1603, action: 0, confirmed_by: {count: 0}}
