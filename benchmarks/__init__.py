"""Speed and memory, as ratios to fair baselines in the same run. Run with ``make bench``."""
