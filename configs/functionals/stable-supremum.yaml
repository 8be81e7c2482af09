kind: functional_table
title: The supremum of stable motion on [0, 1]
functional: supremum # or FILE.py:FUNCTION
process:
  name: stable
  # Nodes are dense where the law changes fast: towards alpha = 1, where the S1 form's location
  # explodes, and towards alpha = 2 and beta = -1, where the heavy upper tail vanishes.
  alpha: [1.1, 1.15, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 1.95, 2]
  beta: [-1, -0.9, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 1]
paths: 1e6
