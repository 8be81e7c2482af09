kind: functional_table
title: Shao and Zhang's self-normalised test for a change
seed: 22
functional: shao-zhang
process: bridge
paths: 5e6
steps: 4096 # the divisor is rough on a coarse grid
