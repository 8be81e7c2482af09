kind: murphy-tawn-varty
title: "Tables 2 and 3: the RMSE of EQD's threshold and of three far quantiles"
seed: 1
cases: [1, 2, 3, 4]
replicates: 2000  # the paper has 500
