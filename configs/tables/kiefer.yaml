kind: functional_table
title: Kiefer's supremum of the squared length of q bridges
seed: 19
functional: kiefer
process: bridge
params:
  q: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
paths: 4e6
steps: 256
