kind: functional_table
title: The Cramér–von Mises statistic
functional: cramer-von-mises # or FILE.py:FUNCTION
process: bridge
paths: 1e7
