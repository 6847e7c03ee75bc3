model: oven
protocols: [shimaden]
addresses: [1, 31]
bauds: [9600]
formats: [7E1, 8N1]
data_bits: {shimaden: 7}
control: {source: source}
memory_mode: memory
reserved: [{channel: [1, 2], registers: [0103..0104]}]
series: {c: {over: 1..2}}
defaults: {type: int16, faults: {0x7FFF: over_range}}
points:
  pv$c: {register: 0100, channel: $c, decimals: places$c, range: [0, top], spoiled_by: {hot: error}}
  places$c: {register: 0113, channel: $c}
  top: {register: 0115}
  source: {register: 0104, bit: 8, access: read-write, write_register: 018C, choices: {0: local, 1: host}}
  memory: {register: 05B0, access: read-write, choices: {0: eeprom, 1: ram}}
  watched: {register: 0506, choices: {0: none, 1: ch1, 2: ch2}}
  limit: {register: 0501, channel_from: watched, decimals: places$c, access: read-write, storage: by_mode, needs_control: true}
alarms:
  hot: {register: 0105, is: 1}
