kind: gardes
title: "Figure 1: the double-thresholded estimator against the moment estimator"
seed: 1
law: gardes  # or any bounded law, such as {name: gpd, xi: -0.75}
n: 1000
k: {first: 8, last: 500, step: 4}  # the two thresholds leave k/4 and k values above, on average
replicates: 10000  # the paper has 100
