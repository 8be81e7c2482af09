# The same methods on laws that favour the competitors. The paper does not state n.
kind: wong-li
title: "Table 4.2: the estimates for Pareto and generalised Pareto samples"
seed: 2010
replicates: 1000
simulations:
  - law: {name: pareto, alpha: 5}
    n: 500
    methods:
      - {bulk: weibull, min_k: 1}
      - {bulk: exponential, location: 0, min_k: 1}
      - {bulk: gamma, min_k: 1}
      - {bulk: normal, min_k: 1}
      - {bulk: standard-t, min_k: 1}
      - {bulk: t, min_k: 1}  # with a location and a scale, as in Table 5.1
      - {bulk: burr12, min_k: 1}
      - {bulk: burr3, min_k: 1}
      - guillou-hall
      - extended-gpd
      - {name: guillou-hall, critical: 1.0}
  - law: {name: gpd, xi: 0.4, sigma: 1}
    n: 500
    methods:
      - {bulk: weibull, min_k: 1}
      - {bulk: exponential, location: 0, min_k: 1}
      - {bulk: gamma, min_k: 1}
      - {bulk: normal, min_k: 1}
      - {bulk: standard-t, min_k: 1}
      - {bulk: t, min_k: 1}  # with a location and a scale, as in Table 5.1
      - {bulk: burr12, min_k: 1}
      - {bulk: burr3, min_k: 1}
      - guillou-hall
      - extended-gpd
