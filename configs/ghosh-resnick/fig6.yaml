kind: ghosh-resnick
title: "Figure 6: Pareto(0.5), with an infinite mean"
seed: 1
# Any law will do, such as {name: t, df: 3}. For a file, replace law and n by data: {file: my.csv}.
law: {name: pareto, alpha: 0.5}
n: 50000
# A panel and a least squares line for each [first, last], in ranks from the largest value.
windows: [[250, 10000]]
replicates: 4000  # samples behind the percentiles; the figure shows the first
