kind: functional_table
seed: 1
functional: mine.py:monitor
process: motion
params: {gamma: [0, 0.1, 0.2]}
paths: 6000
batch: 2000
steps: 128
