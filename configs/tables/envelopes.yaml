kind: envelope_table
title: Envelopes of the exact band
seed: 3
# Each pair is the range that the table serves.
xi: [-2, 0.99]
k: [20, 1e6]
eps: [0.02, 0.6]
level: [0.8, 0.995]
# For each node in xi.
paths: 1e6
batch: 1e5
