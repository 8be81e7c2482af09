# The design is that of Bücher and Staud (2025), "Bootstrapping estimators based on the block
# maxima method", for independent values. The functions are in sliding-maxima.py.
title: Sliding against disjoint block maxima
kind: simulation
seed: 1
replicates: 1000
targets:
  xi: xi
  century: {truth: "sliding-maxima.py:return_level"}
grid:
  law: {name: gpd, xi: {each: [0, 0.2]}}
  blocks: 40
  days: 365
  n: days*blocks
  method:
    - {name: "sliding-maxima.py:disjoint", label: disjoint}
    - {name: "sliding-maxima.py:sliding", label: sliding}
