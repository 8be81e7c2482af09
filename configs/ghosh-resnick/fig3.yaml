kind: ghosh-resnick
title: "Figure 3: the lognormal, which looks heavy-tailed and is not"
seed: 1
# Any law will do, such as {name: t, df: 3}. For a file, replace law and n by data: {file: my.csv}.
law: lognormal
n: 100000
# A panel and a least squares line for each [first, last], in ranks from the largest value.
windows: [[150, 70000], [300, 40000], [450, 10000]]
replicates: 4000  # samples behind the percentiles; the figure shows the first
