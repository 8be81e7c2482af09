# The band is not told the step: it has to find it. Steps run up to half the tail's scale, which is
# 1 for the exponential, and about 2.2 and 0.47 at the default k for the other two laws.
title: Coverage of the exact band on rounded data
kind: coverage
seed: 1
replicates: 4000
grid:
  law:
    - {name: exponential, rounding: 0.02}
    - {name: exponential, rounding: 0.1}
    - {name: exponential, rounding: 0.25}
    - {name: exponential, rounding: 0.5}
    - {name: gpd, xi: 0.25, rounding: 0.2}
    - {name: gpd, xi: 0.25, rounding: 1}
    - {name: gpd, xi: -0.25, rounding: 0.05}
    - {name: gpd, xi: -0.25, rounding: 0.23}
  n: 10000
  k: [100, 465, 2000]
  method: exact
  xi: estimated
