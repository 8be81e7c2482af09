kind: das-ghosh
title: "Figure 7: bands for the Aare's daily flow"
seed: 1
data:
  name: aare  # read from --data-dir as aare.csv; without it, a stand-in is used
  file: null  # or a file of your own, with `column:` if it has several
  scale_by_season: true  # divide by the standard deviation of the calendar day
  ar: aic  # take the residuals of an AR model; a number fixes its order
xi: [0, pickands]  # a row of bands for each: a number to test, or an estimator
k: [673, 1345]  # 5% and 10% of the paper's series
eps: [0.1, 0.2]
level: [0.9, 0.95]
paths: 1e6  # of the Brownian bridge, for each critical value; null reads the tables
