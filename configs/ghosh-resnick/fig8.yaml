kind: ghosh-resnick
title: "Figure 8: the Hudson's daily discharge"
seed: 1
data:
  name: hudson  # read from --data-dir as hudson.csv; without it, a stand-in is used
  file: null  # or a file of your own, with `column:` if it has several
  scale_by_season: true  # divide by the standard deviation of the calendar day
  ar: aic  # take the residuals of an AR model; a number fixes its order
windows: [[300, 1300]]  # [first, last], in ranks from the largest value
hill: true
pickands: true
qq: [8000, 600]  # a QQ plot for each k
