kind: critical_table
title: Critical values of the published band for an infinite variance
seed: 5
method: published
paths: 8e6
steps: 768
heavy_factor: 60 # the far quantiles of S need many more draws, which are cheap
xi: [0.51, 0.515, 0.522, 0.532, 0.546, 0.565, 0.59, 0.62, 0.66, 0.7, 0.75, 0.79, 0.83, 0.87, 0.9,
  0.92, 0.937, 0.95]
eps: [0.02, 0.0255, 0.0325, 0.0415, 0.0529, 0.0674, 0.0859, 0.11, 0.14, 0.178, 0.227, 0.289, 0.369,
  0.471, 0.6]
level: [0.8, 0.84, 0.87, 0.9, 0.93, 0.95, 0.965, 0.975, 0.985, 0.99, 0.993, 0.995]
