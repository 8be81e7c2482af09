# The threshold model against its competitors, on samples from the model itself. Each law has its
# threshold at the bulk's 90% point, and a tail with xi = 0.4 and sigma = 5 (the law's defaults).
kind: wong-li
title: "Table 4.1: the estimates under each of the seven models"
seed: 2010
replicates: 1000
simulations:
  - law: {name: threshold-model, bulk: weibull, scale: 1, shape: 5}  # (a)
    n: [250, 500]
    methods: [{bulk: weibull, min_k: 1}, guillou-hall, extended-gpd]
  - law: {name: threshold-model, bulk: exponential, scale: 1}  # (b)
    n: [250, 500]
    methods: [{bulk: exponential, location: 0, min_k: 1}, guillou-hall, extended-gpd]
  - law: {name: threshold-model, bulk: gamma, scale: 1, shape: 5}  # (c)
    n: [250, 500]
    methods: [{bulk: gamma, min_k: 1}, guillou-hall, extended-gpd]
  - law: {name: threshold-model, bulk: normal, location: 10, scale: 1}  # (d)
    n: [250, 500]
    methods: [{bulk: normal, min_k: 1}, guillou-hall, extended-gpd]
  - law: {name: threshold-model, bulk: t, nu: 5}  # (e)
    n: [250, 500]
    methods: [{bulk: standard-t, min_k: 1}, guillou-hall, extended-gpd]
  - law: {name: threshold-model, bulk: burr12, a: 1, c: 5}  # (f)
    n: [250, 500]
    methods: [{bulk: burr12, min_k: 1}, guillou-hall, extended-gpd]
  - law: {name: threshold-model, bulk: burr3, a: 1, c: 5}  # (g)
    n: [250, 500]
    methods: [{bulk: burr3, min_k: 1}, guillou-hall, extended-gpd]
  # Row (e) with 10 added, which the paper does not state, to tell an erratum from a failure.
  - law: {name: threshold-model, bulk: t, location: 10, nu: 5}
    n: [250, 500]
    methods: [guillou-hall, extended-gpd]
