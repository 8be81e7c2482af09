"""One process to a file. `evtsim_kernels.paths.process` has the rules."""
