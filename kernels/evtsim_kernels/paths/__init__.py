"""What all back ends share of a functional: its graph, its folds and its process."""
