kind: ghosh-resnick
title: "Figure 2: a totally skewed stable(1.5) law, straight only in the tail"
seed: 1
# Any law will do, such as {name: t, df: 3}. For a file, replace law and n by data: {file: my.csv}.
law: {name: stable, alpha: 1.5, beta: 1}
n: 50000
# A panel and a least squares line for each [first, last], in ranks from the largest value.
windows: [[120, 30000], [180, 20000], [270, 10000]]
replicates: 4000  # samples behind the percentiles; the figure shows the first
replicated: last  # the paper prints only the last window's slope; `all` does every window
