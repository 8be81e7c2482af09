kind: theorem
title: "Theorem 3.10: a light tail, ξ = 0"
seed: 1
theorem: limit
law: exponential  # its true xi picks the normalisation and the limit
sizes:  # k must grow, and k/n shrink; only the top k of n values are ever drawn
  - {n: 1e3, k: 100}
  - {n: 1e5, k: 1000}
  - {n: 1e8, k: 10000}
eps: 0.2  # the distance is taken over the order statistics from eps * k to k
replicates: 4000
