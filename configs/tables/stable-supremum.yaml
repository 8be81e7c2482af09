kind: functional_table
title: The supremum of stable motion on [0, 1]
seed: 15
functional: supremum
process:
  name: stable
  # Nodes are dense towards alpha = 1, where the S1 form's location explodes.
  alpha: [1.1, 1.125, 1.15, 1.18, 1.22, 1.27, 1.33, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2]
  beta: [-1, -0.9, -0.75, -0.6, -0.45, -0.3, -0.15, 0, 0.15, 0.3, 0.5, 0.75, 1]
paths: 1.2e7
batch: 2e6
steps: 128
