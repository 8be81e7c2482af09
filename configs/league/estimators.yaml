# Every estimator, at k = n^(2/3) and at its best k in hindsight. The slow gev is in league/slow.
# To enter one of your own, save a copy of this file (evtsim show league/estimators > my.yaml), and
# add a line at the end:
#   - {name: "mine.py:estimate", label: Ours}
title: The estimators' league
kind: league
seed: 1
replicates: 1000
targets: {far: {quantile: 1-1/n}, farther: {quantile: 1-1/(10n)}}
grid:
  n: 2000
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
    - hill
    - corrected-hill
    - corrected-mle
    - gardes
    - generalised-hill
    - mixed-moment
    - moment
    - mps
    - pickands
    - pwm
    - qq
    - {name: trimmed-hill, trim: 2, label: trimmed-hill}
    - truncated-hill
    - zhang-stephens
