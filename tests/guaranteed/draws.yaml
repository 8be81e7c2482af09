kind: functional_table
seed: 1
draws: mine.py:largest
params: {n: [5, 10, 20]}
paths: 6000
batch: 2000
