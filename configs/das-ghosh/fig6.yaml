kind: das-ghosh
title: "Figure 6: bands for daily ozone in Zurich"
seed: 1
data:
  name: zurich_ozone  # read from --data-dir as zurich_ozone.csv; without it, a stand-in is used
  file: null  # or a file of your own, with `column:` if it has several
  fill_gaps: true  # a missing day gets its calendar day's mean
  scale_by_season: true  # divide by the standard deviation of the calendar day
  ar: aic  # take the residuals of an AR model; a number fixes its order
xi: [0, pickands]  # a row of bands for each: a number to test, or an estimator
k: [329, 658]  # 5% and 10% of the paper's series
eps: [0.2, 0.3]
level: [0.9, 0.95]
paths: 1e6  # of the Brownian bridge, for each critical value; null reads the tables
