kind: das-ghosh
title: "The band's level for a bounded tail with ξ = −0.25"
seed: 1
# The paper promises its level for every ξ < 0, and shows only ξ = −0.5. Try other values here.
law: {name: gpd, xi: -0.25}
n: 10000
xi: known
k: 1000
eps: [0.2, 0.3]
level: [0.9, 0.95]
paths: 1e6  # of the Brownian bridge, for each critical value; null reads the tables
replicates: 4000
