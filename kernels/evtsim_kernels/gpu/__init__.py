"""JAX kernels, for a GPU or any other device that JAX has.

A compiled program works on a tile of paths, and takes xi, the seed and the steps as data. A value
does not depend on how the work was cut. `device` sizes the tiles, `tiles` deals them out to the
devices, `loop` runs a tile's steps, and `selection` finds quantiles without copying the tiles back.
"""

import sys

JAX_WAS_IMPORTED = "jax" in sys.modules
"""Whether the program had a use for JAX before it asked for these kernels."""
