kind: curves
seed: 1
replicates: 250
k: {first: 10, last: 100, step: 45}
grid: {law: {name: burr, c: 2, d: 1}, n: 300, method: [hill, moment, "mine.py:median_hill"]}
