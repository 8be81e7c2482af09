kind: ghosh-resnick
title: "Figure 7: web response sizes"
seed: 1
data:
  name: chapel_hill  # read from --data-dir as chapel_hill.csv; without it, a stand-in is used
  file: null  # or a file of your own, with `column:` if it has several
  minimum: 100000  # keep the responses of 100 KB and more
windows: [[300, 12500]]  # [first, last], in ranks from the largest value
hill: true
pickands: true
qq: [15000, 5000]  # a QQ plot for each k
