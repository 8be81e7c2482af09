kind: theorem
title: "Nematrian's note: the generalised Pareto's mean excess is linear"
seed: 1
theorem: linear
law: {name: gpd, xi: 0.25, sigma: 2, mu: 1}  # try lognormal, whose mean excess is curved
n: 10000
replicates: 4000
