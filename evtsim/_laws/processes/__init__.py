"""One file for each way to make values dependent. Its name is its key in a config."""
