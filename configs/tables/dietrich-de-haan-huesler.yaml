kind: functional_table
title: Dietrich, de Haan and Hüsler's test of the extreme value condition
seed: 11
functional: dietrich-de-haan-huesler
process: motion
params:
  # The law has a kink at 0, and is the same from there on. Nodes crowd on both sides of it.
  xi: [-0.8, -0.65, -0.5, -0.4, -0.3, -0.2, -0.13, -0.07, -0.03, 0, 0.03, 0.1, 0.3, 1, 5]
  eta: [0.5, 0.62, 0.78, 1, 1.25, 1.5, 1.75, 2]
paths: 4e6
steps: 256
