kind: wong-li
title: "Figure 5.2: QQ plots for the Danish fire losses"
data: danish
fits: [guillou-hall]
qq:
  - {bulk: weibull}
  - {name: extended-gpd, threshold: 1}
  - {name: guillou-hall, critical: 1.5}  # the paper's k = 92 needs this value
