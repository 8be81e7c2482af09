"""JAX kernels, for a GPU or any other device that JAX has.

A compiled program works on a tile of a fixed size, and takes all else as data. So it is compiled
once, and a value does not depend on how the work was cut. `device` sizes the tiles, `tiles` deals
them out to the devices, and `loop` runs a tile's steps.
"""

import sys

JAX_WAS_IMPORTED = "jax" in sys.modules
"""Whether the program had a use for JAX before it asked for these kernels."""
