# As studies/robust, on laws that played no part in setting the robust interval's constants.
title: Coverage of the profile and the robust interval on other laws
kind: estimator
seed: 1
replicates: 2000
targets: {far: {quantile: 1-1/n}, farther: {quantile: 1-0.1/n}}
grid:
  law:
    - exponential
    - uniform
    - {name: t, df: 1}
    - {name: t, df: 2}
    - {name: t, df: 10}
    - {name: gpd, xi: -0.25}
    - {name: frechet, alpha: 4}
    - {name: gamma, shape: 0.5}
    - {name: weibull, shape: 4}
    - {name: beta, a: 5, b: 2}
    - {name: burr, c: 3, d: 0.5}
    - {name: lognormal, sigma: 0.5}
    - {name: lognormal, sigma: 2}
    - {name: weibull, shape: 0.3}
    - {name: burr, c: 1, d: 4}
    - {name: burr, c: 0.5, d: 4}
    - {name: stable, alpha: 1.9}
    - {name: normal, tail: {p: 0.99, xi: 0.5, sigma: pareto}, label: normal-Pareto}
  n: [500, 2000, 20000]
  method:
    - {name: mle, label: profile}
    - {name: mle, interval: robust, label: robust}
