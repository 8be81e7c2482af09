kind: functional_table
title: Kuiper's statistic
functional: kuiper # or FILE.py:FUNCTION
process: bridge
paths: 1e7
