kind: wong-li
title: "Table 5.2: net premiums for the Secura claims"
data: secura
premiums:
  fit: {bulk: weibull}
  retentions: [3, 4, 5, 7.5, 10]  # millions of euros
