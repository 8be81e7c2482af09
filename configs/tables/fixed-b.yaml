kind: functional_table
title: Kiefer and Vogelsang's fixed-b t statistic with Bartlett's kernel
seed: 23
functional: fixed-b
process: motion
params:
  b: [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
paths: 4e6
steps: 128
