# A league that takes seconds. To enter a method of your own, save a copy of this file
# (evtsim show league/small > my.yaml), and add a line at the end:
#   - {name: "mine.py:choose", label: Ours}
title: A small league
kind: league
seed: 1
replicates: 200
targets: {far: {quantile: 1-1/n}}
grid:
  n: 1000
  k: [25, 50, 100, 200, 400] # among which hindsight chooses
  law:
    - {name: gpd, xi: -0.15, label: GPD −0.15}
    - {name: weibull, shape: 0.75, label: Weibull 0.75}
    - {name: burr, c: 2, d: 1, label: Burr}
    - {name: frechet, alpha: 2, label: Fréchet}
  method:
    - mle
    - hill
    - score-test
    - amse
    - {name: amse, fit: mle, label: amse + mle}
