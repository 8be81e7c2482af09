kind: ghosh-resnick
title: "Figure 9: daily ozone in New York"
seed: 1
data:
  name: new_york_ozone  # read from --data-dir as new_york_ozone.csv; without it, a stand-in is used
  file: null  # or a file of your own, with `column:` if it has several
  scale_by_season: true  # divide by the standard deviation of the calendar day
  ar: aic  # take the residuals of an AR model; a number fixes its order
windows: [[300, 1300]]  # [first, last], in ranks from the largest value
hill: true
pickands: true
qq: [4000, 550]  # a QQ plot for each k
