kind: ghosh-resnick
title: "Figure 4: beta(2, 2), a bounded tail"
seed: 1
# Any law will do, such as {name: t, df: 3}. For a file, replace law and n by data: {file: my.csv}.
law: {name: beta, a: 2, b: 2}
n: 50000
# A panel and a least squares line for each [first, last], in ranks from the largest value.
windows: [[150, 35000], [300, 20000], [450, 5000]]
replicates: 4000  # samples behind the percentiles; the figure shows the first
replicated: last  # the paper prints only the last window's slope; `all` does every window
