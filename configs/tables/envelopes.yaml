kind: envelope_table
title: Envelopes of the exact band
seed: 3
# Each pair is the range that the table serves. The nodes follow from it.
xi: [-2, 0.99]      # within -20 to 0.9999
k: [20, 1e6]        # within 20 to 1e8
eps: [0.02, 0.6]    # within 1e-4 to 0.7
level: [0.8, 0.995] # within 0.5 to 0.9999
# The paths for each node in xi, and how many of them are stored together.
paths: 1e6
batch: 1e5
