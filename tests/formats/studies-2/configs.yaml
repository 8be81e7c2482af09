# The second release ran the first of two shards of each config, into the folder of its name. It
# finished `curves`, whose figures are left out. NAME.csv has what a whole run gave.
method:
  kind: estimator
  seed: 2
  replicates: 120
  targets: {far: {quantile: 1-1/n}}
  grid:
    law: {name: frechet, alpha: 2}
    n: 1000
    k: [50, 100]
    method: [hill, "mine.py:median_hill"]
curves:
  kind: curves
  seed: 2
  replicates: 40
  k: {first: 10, last: 100, step: 30}
  grid: {law: {name: burr, c: 2, d: 1}, n: 300, method: [hill, moment]}
functional:
  kind: functional_table
  seed: 2
  functional: mine.py:monitor
  process: motion
  params: {gamma: [0, 0.2]}
  paths: 4000
  batch: 2000
  steps: 128
