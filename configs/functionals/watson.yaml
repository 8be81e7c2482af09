kind: functional_table
title: Watson's statistic
functional: watson # or FILE.py:FUNCTION
process: bridge
paths: 1e7
