kind: functional_table
title: Andrews's sup-Wald test for a break
seed: 16
functional: sup-wald
process: bridge
params:
  q: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  # The law changes fast towards both ends.
  trim: [0.01, 0.017, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.32, 0.38, 0.42, 0.45]
paths: 4e6
steps: 256
