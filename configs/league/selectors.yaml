# Every selector, with its own estimator and with the likelihood fit. The slow threshold-model is
# in league/slow. To enter a method of your own, save a copy of this file
# (evtsim show league/selectors > my.yaml), and add a line at the end:
#   - {name: "mine.py:choose", label: Ours}
title: The selectors' league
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
    - eqd
    - name: eqd
      label: eqd from 0.8
      candidates: [0.8, 0.81, 0.82, 0.83, 0.84, 0.85, 0.86, 0.87, 0.88, 0.89, 0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98]
    - score-test
    - extended-gpd
    - amse
    - clauset
    - double-bootstrap
    - drees-kaufmann
    - guillou-hall
    - {name: guillou-hall, crossing: sustained, label: guillou-hall sustained}
    - quantile-distance
    - samsee
    - stability
    - trimmed-variance
    - {name: amse, fit: mle, label: amse + mle}
    - {name: clauset, fit: mle, label: clauset + mle}
    - {name: double-bootstrap, fit: mle, label: double-bootstrap + mle}
    - {name: drees-kaufmann, fit: mle, label: drees-kaufmann + mle}
    - {name: guillou-hall, fit: mle, label: guillou-hall + mle}
    - {name: guillou-hall, crossing: sustained, fit: mle, label: guillou-hall sustained + mle}
    - {name: quantile-distance, fit: mle, label: quantile-distance + mle}
    - {name: samsee, fit: mle, label: samsee + mle}
    - {name: stability, fit: mle, label: stability + mle}
    - {name: trimmed-variance, fit: mle, label: trimmed-variance + mle}
