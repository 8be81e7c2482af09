kind: functional_table
title: The size of a self-normalised sum with infinite variance
seed: 13
functional: self-normalised-stable
process:
  name: stable
  alpha: [0.5, 0.7, 0.9, 1.1, 1.3, 1.5, 1.7, 1.85, 2]
paths: 4e6
steps: 128
