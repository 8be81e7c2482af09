kind: functional_table
title: Kolmogorov's statistic
functional: kolmogorov # or FILE.py:FUNCTION
process: bridge
paths: 1e7
