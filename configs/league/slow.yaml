# The two slowest methods, on the first samples of the other leagues. The threshold model fits all
# the data at each k, which takes some 30 ms for a sample.
title: The league of the slowest methods
kind: league
seed: 1
replicates: 50
targets: {far: {quantile: 1-1/n}, farther: {quantile: 1-1/(10n)}}
grid:
  n: 2000
  k: 159 # n^(2/3) alone, with no hindsight
  law: # Belzile and Davison's 16
    - {name: gamma, shape: 2, label: gamma 2}
    - {name: lognormal, label: lognormal}
    - {name: weibull, shape: 0.75, label: Weibull 0.75}
    - {name: weibull, shape: 1.25, label: Weibull 1.25}
    - {name: piecewise-gpd, xi_below: 0.25, xi: -0.25, threshold: 1.25, label: piecewise −0.25}
    - {name: exponential, label: exponential}
    - {name: gpd, xi: 0.15, label: GPD 0.15}
    - {name: gpd, xi: -0.15, label: GPD −0.15}
    - {name: t, df: 6, abs: true, label: absolute t6}
    - {name: frechet, alpha: 2, label: Fréchet}
    - {name: t, df: 1, abs: true, label: absolute Cauchy}
    - {name: log-gamma, shape: 2, label: log-gamma}
    - {name: burr, c: 2, d: 1, label: Burr}
    - {name: piecewise-gpd, xi_below: -0.5, xi: 0.25, p: 0.9, label: piecewise 0.25}
    - {name: extended-gpd, xi: -0.2, kappa: 0.25, label: extended −0.2}
    - {name: extended-gpd, xi: 0.2, base: 0.1, label: extended 0.2}
  method:
    - mle
    - gev
    - threshold-model
    - {name: threshold-model, fit: mle, label: threshold-model + mle}
