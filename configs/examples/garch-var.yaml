# Tomorrow's value at risk depends on today's volatility, so each replicate has its own true value.
# The functions are in garch-var.py.
title: Next-day value at risk under GARCH
kind: simulation
seed: 1
replicates: 500
targets: {var: {truth: "garch-var.py:true_var", label: VaR}}
grid:
  law: {name: "garch-var.py:garch", alpha: 0.1, beta: 0.85, df: 5, label: GARCH with t(5) shocks}
  n: [500, 1000, 2000]
  k: n/10
  p: [0.99, 0.999]
  method:
    - {name: "garch-var.py:historical", label: historical}
    - {name: "garch-var.py:normal", label: GARCH and normal}
    - {name: "garch-var.py:two_step", label: GARCH and GPD}
