"""From a finished study to a paper: paired comparisons and tables."""
