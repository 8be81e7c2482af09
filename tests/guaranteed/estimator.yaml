# Built-in and a user's methods, with chunks of several sizes, failures and a skipped cell.
kind: estimator
seed: 1
replicates: 250
targets: {far: {quantile: 1-1/n}}
grid:
  law: [{name: pareto, alpha: 2}, {name: frechet, alpha: 2, ar: 0.5}]
  n: 300
  k: [40, 400]
  method: [hill, mle, samsee, "mine.py:median_hill"]
