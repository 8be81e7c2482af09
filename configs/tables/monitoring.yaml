kind: functional_table
title: The weighted CUSUM that monitors for a change, as in npcp
seed: 21
functional: monitoring
process: motion
params:
  gamma: [0, 0.08, 0.15, 0.25, 0.32, 0.38, 0.42, 0.45, 0.467, 0.48, 0.49]
paths: 3e6
steps: 512
