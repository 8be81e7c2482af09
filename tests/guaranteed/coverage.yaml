kind: coverage
seed: 1
replicates: 250
grid: {law: [{name: pareto, alpha: 3}, lognormal], n: 300, k: 40, method: [exact, corrected]}
