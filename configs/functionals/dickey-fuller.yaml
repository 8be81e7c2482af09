kind: functional_table
title: The Dickey–Fuller t statistic, with no constant and no trend
functional: dickey-fuller # or FILE.py:FUNCTION
process: motion
paths: 1e7
