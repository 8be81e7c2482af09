"""The papers' experiments, as study kinds. Private to the project."""
