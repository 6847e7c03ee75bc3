model: tuned
extends: azbil-cms
templates:
  flow: {decimals: 1, unit: L/min}
points:
  spare: {register: 1401, type: decimal, valid: [0, 9999], needs: [flow_unit]}
