# Null quantiles of the Anderson-Darling statistic of a generalised Pareto fit to k excesses.
# Each pair of xi and k gets `paths` samples. The three axes ascend, and the table is written as
# `name`.npz (by default straightness.npz).
kind: straightness_table
title: Critical values of the straight-line test
seed: 1
paths: 1e5
xi: [-0.5, -0.4, -0.25, 0, 0.25, 0.5, 1, 1.5, 2.5, 5, 10, 20]
k: [10, 20, 50, 200, 1000]
level: [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999]
