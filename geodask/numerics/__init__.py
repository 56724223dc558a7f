"""Building blocks of the compiled kernels: vector lanes, noise and the neighbour search."""
