# As studies/verdict, on values rounded to a quarter and to half of the scale.
title: Errors of the verdict on rounded exponential samples
kind: estimator
seed: 1
replicates: 2000
grid:
  law:
    - {name: exponential, rounding: 0.25}
    - {name: exponential, rounding: 0.5}
  n: 5000
  k: [200, 2000]
  method: evtsim:analyze
