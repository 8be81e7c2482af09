# The data are pairs, and the methods take all the values of k at once. The functions are in
# tail-dependence.py.
title: The coefficient of tail dependence
kind: simulation
seed: 1
replicates: 1000
targets: {chi: {truth: "tail-dependence.py:true_chi", math: '\chi'}}
grid:
  law: {name: "tail-dependence.py:student_pairs", df: 3, rho: {each: [0.3, 0.7]}}
  n: 2000
  k: [20, 40, 80, 160, 320]
  method:
    - {name: "tail-dependence.py:empirical", label: empirical, math: '\hat\chi_k'}
    - {name: "tail-dependence.py:elliptical", label: elliptical, math: '\hat\chi_{\mathrm{ell}}'}
