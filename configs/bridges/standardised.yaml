kind: bridge_quantiles
title: Supremum of the standardised Brownian bridge
seed: 1
statistic: sup_abs # or sup, or integral_square
weight: {left: -0.5, right: -0.5} # t^left (1 - t)^right; or FILE.py:FUNCTION
interval: [[0.05, 0.95], [0.1, 0.9], [0.15, 0.85]]
probabilities: [0.9, 0.95, 0.99]
paths: 2e6
