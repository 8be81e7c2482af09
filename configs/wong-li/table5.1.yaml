kind: wong-li
title: "Table 5.1: the threshold model for the Secura claims"
data: secura
fits:
  - {bulk: weibull}
  - {bulk: exponential}
  - {bulk: gamma}
  - {bulk: normal}
  - {bulk: t}
  - {bulk: t, k: 37}  # the paper's k, which is not the optimum
  - {bulk: burr12}
  - {bulk: burr3}
