kind: functional_table
title: The Anderson–Darling statistic
functional: anderson-darling # or FILE.py:FUNCTION
process: bridge
paths: 1e7
