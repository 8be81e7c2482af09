kind: ghosh-resnick
title: "Figure 5: the Lambert-W law, whose slowly varying factor misleads"
seed: 1
# Any law will do, such as {name: t, df: 3}. For a file, replace law and n by data: {file: my.csv}.
law: lambert-w
n: 100000
# A panel and a least squares line for each [first, last], in ranks from the largest value.
windows: [[150, 70000], [400, 20000]]
hill: true
replicates: 4000  # samples behind the percentiles; the figure shows the first
replicated: last  # the paper prints only the last window's slope; `all` does every window
