"""The theorems of Ghosh and Resnick (2010), and Nematrian's note (2015), as experiments."""

from evtsim_experiments.theorems.kind import Theorem

KIND = Theorem()
