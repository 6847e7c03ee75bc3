# Three neighbouring registers. The simulated M Series has the first two, and refuses the third.
model: meter
protocols: [modbus-rtu]
points:
  first: {register: 448}
  second: {register: 449}
  missing: {register: 450}
