# On exponential samples xi is 0. So miss_low is the share that evtsim.analyze wrongly calls heavy,
# and miss_high the share that it wrongly calls bounded. Each should be about 0.025.
title: Errors of the verdict on exponential samples
kind: estimator
seed: 1
replicates: 4000
grid:
  law: {name: exponential}
  n: 2500
  k: [20, 50, 200, 1000, 2000]
  method: evtsim:analyze
