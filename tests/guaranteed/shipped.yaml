# A corner of a shipped table, with a discrete and an interpolated axis.
kind: functional_table
seed: 1
functional: sup-wald
params: {q: [2], trim: [0.1, 0.15, 0.2]}
paths: 6000
batch: 2000
steps: 128
