"""One fold to a file, whose name is the fold's. `evtsim_kernels.paths.fold` has the rules."""
