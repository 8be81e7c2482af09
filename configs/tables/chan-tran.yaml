kind: functional_table
title: Chan and Tran's unit-root t statistic with infinite variance
seed: 14
functional: chan-tran
process:
  name: stable
  alpha: [0.5, 0.7, 0.9, 1.1, 1.3, 1.5, 1.7, 1.85, 2]
paths: 4e6
steps: 128
