title: Bias and RMSE of four estimators of the tail index
kind: estimator
seed: 1
replicates: 2000
grid:
  law:
    - {name: pareto, alpha: 2}
    - {name: t, df: 3}
    - {name: gpd, xi: -0.25}
  n: 2000
  k: [25, 50, 100, 200, 400]
  method: [hill, moment, pickands, mle]
