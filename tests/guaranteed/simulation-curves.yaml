# Sums along k, from methods that share a user's samples.
kind: simulation
seed: 1
replicates: 250
targets: {slope: {truth: "mine.py:true_slope"}, centre: {truth: "mine.py:mean_of_y"}}
curves: {k: [10, 30]}
grid:
  law: {name: "mine.py:pair", theta: 0.3}
  n: 100
  method: ["mine.py:resampled", "mine.py:at_every_k"]
