kind: functional_table
title: Drees, de Haan and Li's test of the extreme value condition
seed: 12
functional: drees-de-haan-li
process: motion
params:
  xi: [-0.499, -0.4, -0.3, -0.15, 0, 0.2, 0.5, 0.9, 1.4, 2, 2.6, 3.3, 4]
  eta: [0.5, 0.62, 0.78, 1, 1.25, 1.5, 1.75, 2]
paths: 4e6
steps: 128
