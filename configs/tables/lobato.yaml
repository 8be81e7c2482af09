kind: functional_table
title: Lobato's self-normalised Wald statistic
seed: 24
functional: lobato
process: motion
params:
  q: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
paths: 3e6
