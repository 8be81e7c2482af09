kind: functional_table
title: The MOSUM test, as in strucchange
seed: 20
functional: mosum
process: bridge
params:
  window: [0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]
paths: 2e6
steps: 512
