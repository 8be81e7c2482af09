"""The mean excess plot, tail index estimators and generalised Pareto fits."""
