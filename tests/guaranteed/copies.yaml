kind: functional_table
seed: 1
functional: mine.py:trace
process: motion
params: {q: [1, 2]}
paths: 6000
batch: 2000
steps: 128
