# Release 0.1.0 ran each of these configs. outcomes-1.npz has its outcomes, as CONFIG/COLUMN.
estimators:
  kind: estimator
  replicates: 4
  grid:
    law: &laws
      - {name: pareto, alpha: 3}
      - {name: gpd, xi: -0.3}
      - {name: burr, c: 2, d: 1}
      - {name: lognormal, rounding: 0.1}
      - {name: t, df: 4, ar: 0.7}
      - {name: stable, alpha: 1.5}
    n: 400
    k: 60
    method: [hill, moment, pickands, qq, mle, mps, gardes]
    dependence: [ignore, adjust]
selectors:
  kind: estimator
  replicates: 4
  grid:
    law: [{name: burr, c: 2, d: 1}, {name: lognormal, rounding: 0.01}, threshold-model]
    n: 200
    method: [guillou-hall, extended-gpd, threshold-model, threshold-model-gamma, threshold-model-all]
bands:
  kind: coverage
  replicates: 4
  grid:
    law: *laws
    n: 400
    k: 60
    method: [exact, corrected, published, pointwise]
    xi: [known, estimated]
    dependence: [ignore, adjust]
