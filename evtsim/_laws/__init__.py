"""Laws by name, each with its sampler, its true xi and its true mean excess function."""
