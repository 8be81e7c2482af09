# Methods that share a user's samples. One spoils them, and one takes every k at once.
kind: simulation
seed: 1
replicates: 250
targets: {slope: {truth: "mine.py:true_slope"}, centre: {truth: "mine.py:mean_of_y"}}
grid:
  law: {name: "mine.py:pair", theta: {each: [0.3, 0.6]}}
  n: 100
  k: [n/10, 30]
  method: ["mine.py:resampled", "mine.py:at_every_k"]
