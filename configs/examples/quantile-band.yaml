# The true value is a whole curve, so coverage is simultaneous. The functions are in
# quantile-band.py.
title: Bands for the curve of high quantiles
kind: simulation
seed: 1
replicates: 2000
targets: {curve: {truth: "quantile-band.py:true_curve", label: log quantiles}}
grid:
  law: [{name: pareto, alpha: 2}, {name: frechet, alpha: 2}]
  n: 5000
  k: [100, 200, 400, 800]
  method:
    - {name: "quantile-band.py:band", simultaneous: false, label: pointwise}
    - {name: "quantile-band.py:band", simultaneous: true, label: simultaneous}
