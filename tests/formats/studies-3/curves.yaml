# Likewise with `curves`, whose chunks hold sums. curves.csv is that of a whole run.
kind: simulation
replicates: 40
targets: {centre: {truth: 1.5}}
curves: {k: {last: 3}}
grid: {law: "mine.py:shifted", n: 50, method: "mine.py:trimmed_mean"}
