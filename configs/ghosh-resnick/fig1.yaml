kind: ghosh-resnick
title: "Figure 1: Pareto(2), where the plot is a straight line"
seed: 1
# Any law will do, such as {name: t, df: 3}. For a file, replace law and n by data: {file: my.csv}.
law: {name: pareto, alpha: 2}
n: 50000
# A panel and a least squares line for each [first, last], in ranks from the largest value.
windows: [[250, 50000]]
replicates: 4000  # samples behind the percentiles; the figure shows the first
