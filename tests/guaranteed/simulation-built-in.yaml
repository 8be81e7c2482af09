# Built-in methods and a user's, on the same samples of built-in laws.
kind: simulation
seed: 1
replicates: 250
chunk: 60
targets: {xi: xi, far: {quantile: 1-1/n}}
grid:
  law: [{name: pareto, alpha: 2}, {name: frechet, alpha: 2, ar: 0.5}]
  n: 300
  k: [40, 400]
  method: ["mine.py:sorts_in_place", hill, mle, "mine.py:first_value"]
