title: Coverage of the true mean excess function
kind: coverage
seed: 1
replicates: 2000
grid:
  law:
    - {name: gpd, xi: -1}
    - {name: gpd, xi: -0.75}
    - {name: gpd, xi: -0.5}
    - {name: gpd, xi: -0.25}
    - {name: gpd, xi: -0.14}
    - {name: gpd, xi: 0}                        # the exponential law
    # Pareto laws, whose xi is 1 / alpha. For xi > 0 the published band assumes such a tail.
    - {name: pareto, alpha: 10}
    - {name: pareto, alpha: 4}
    - {name: pareto, alpha: 2.5}
    - {name: pareto, alpha: 2}
    - {name: pareto, alpha: 1.4285714285714286} # xi = 0.7
    - {name: pareto, alpha: 1.1111111111111112} # xi = 0.9
    # The other laws with a finite mean in Ghosh and Resnick, Das and Ghosh, and Gardes.
    - {name: beta, a: 2, b: 2}
    - gardes
    - normal
    - lognormal
    - lambert-w
    - {name: stable, alpha: 1.5}
  n: 10000
  k: [100, 1000]
  eps: 0.2
  level: 0.95
  method: [exact, corrected, published, pointwise]
  xi: [known, estimated]
