kind: das-ghosh
title: "Figure 1: bands for a generalised Pareto law with ξ = −0.5"
seed: 1
# Any law will do, such as {name: t, df: 4}. For a file, replace law and n by data: {file: my.csv}.
law: {name: gpd, xi: -0.5}
n: 10000
xi: known  # the law's own; or a number, or an estimator such as pickands, or a list of these
k: [800, 1000]  # a panel for each k and eps, over the order statistics from eps * k to k
eps: [0.2, 0.3]
level: [0.9, 0.95]
paths: 1e6  # of the Brownian bridge, for each critical value; null reads the tables
replicates: 4000  # samples behind the shares; the figure shows the first
