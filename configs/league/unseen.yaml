# The check of analyze(k="auto"): the two rules for any tail that did best in league/selectors, on
# laws and sizes that they were not chosen on. A robust entry differs only in its intervals.
title: The best selectors on other laws and sizes
kind: league
seed: 2
replicates: 300
targets: {far: {quantile: 1-1/n}, farther: {quantile: 1-1/(10n)}}
grid:
  n: [500, 10000]
  law:
    - {name: beta, a: 2, b: 3}
    - {name: reverse-burr, c: 2, d: 2, endpoint: 2}
    - {name: gpd, xi: -0.3}
    - normal
    - {name: weibull, shape: 0.5}
    - {name: weibull, shape: 2}
    - {name: gamma, shape: 0.5}
    - {name: t, df: 4}
    - {name: burr, c: 2, d: 2}
    - {name: pareto, alpha: 1.5}
    - {name: stable, alpha: 1.5}
    - {name: lognormal, tail: {p: 0.95, xi: 0.5, sigma: pareto}, label: lognormal-Pareto}
  method:
    - mle
    - {name: mle, interval: robust, label: "mle, robust"}
    - score-test
    - name: eqd
      label: eqd from 0.8
      candidates: &top [0.8, 0.81, 0.82, 0.83, 0.84, 0.85, 0.86, 0.87, 0.88, 0.89, 0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98]
    - {name: eqd, label: "eqd from 0.8, robust", candidates: *top, interval: robust}
