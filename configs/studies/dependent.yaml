# A Gaussian AR(1) copula under each law. `auto` takes the samples to have dates.
title: Coverage of the exact band on dependent data
kind: coverage
seed: 1
replicates: 2000
grid:
  law:
    - {name: exponential, ar: 0.5}
    - {name: exponential, ar: 0.7}
    - {name: exponential, ar: 0.9}
    - {name: gpd, xi: 0.25, ar: 0.9}
    - {name: gpd, xi: -0.25, ar: 0.9}
  n: 10000
  method: exact
  xi: estimated
  dependence: [ignore, auto, adjust]
