"""Any functional of a bridge, a motion or a stable path: its values, quantiles and tables."""
