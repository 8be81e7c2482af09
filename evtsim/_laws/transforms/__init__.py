"""One file for each way to make one marginal law from another. Its name is its key."""
