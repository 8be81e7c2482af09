"""The numerical kernels of evtsim: arrays in, arrays out. Private to the project."""
