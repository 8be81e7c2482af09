kind: functional_table
title: Andrews and Ploberger's exponential Wald test for a break
seed: 18
functional: exp-wald
process: bridge
params:
  q: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  trim: [0.01, 0.04, 0.09, 0.15, 0.25, 0.35, 0.43, 0.49]
paths: 4e6
steps: 128
