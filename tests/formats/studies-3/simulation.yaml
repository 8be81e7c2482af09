# Version 0.2.0 ran the first of two shards into `simulation`. simulation.csv has a whole run's
# summary. Its plan has what that version added: groups, formulas and the hashes of imports.
kind: simulation
replicates: 40
targets: {centre: {truth: 1.5}}
grid:
  law: mine.py:shifted
  n: 50
  k: [1, n/10]
  method: {name: "mine.py:trimmed_mean", math: T_k}
