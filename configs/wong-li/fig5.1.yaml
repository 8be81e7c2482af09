kind: wong-li
title: "Figure 5.1: QQ plots for the Secura claims"
data: secura
fits: [guillou-hall]
qq:
  - {bulk: weibull}
  - {bulk: exponential}
  - {bulk: gamma}
  - {bulk: normal}
  - {bulk: t, k: 37}  # the paper's k, which is not the optimum
  - {bulk: burr12}
  - {bulk: burr3}
  - {name: guillou-hall, critical: 1.5}
  - {name: extended-gpd, threshold: 1.2}
