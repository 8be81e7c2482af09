# The robust interval's constants were set on these 17 laws. Its aim is a coverage of at least 93%
# in every cell. studies/robust-unseen has other laws, and docs/validation.md the results.
title: Coverage of the profile and the robust interval
kind: estimator
seed: 1
replicates: 10000
targets: {far: {quantile: 1-1/n}, farther: {quantile: 1-0.1/n}}
grid:
  law:
    - {name: gpd, xi: 0.25}
    - {name: burr, c: 2, d: 2}
    - {name: t, df: 4}
    - {name: log-gamma, shape: 2, alpha: 2}
    - lognormal
    - {name: weibull, shape: 2}
    - {name: reverse-burr, c: 2, d: 2, endpoint: 2}
    - {name: uniform, tail: {p: 0.9, xi: 0.25, sigma: 0.1}, label: uniform-GPD}
    - {name: pareto, alpha: 2}
    - {name: burr, c: 2, d: 1}
    - {name: frechet, alpha: 2}
    - {name: stable, alpha: 1.5}
    - {name: weibull, shape: 0.5}
    - {name: gamma, shape: 2}
    - normal
    - {name: beta, a: 2, b: 3}
    - {name: lognormal, tail: {p: 0.95, xi: 0.5, sigma: pareto}, label: lognormal-Pareto}
  n: [500, 2000, 20000]
  method:
    - {name: mle, label: profile}
    - {name: mle, interval: robust, label: robust}
