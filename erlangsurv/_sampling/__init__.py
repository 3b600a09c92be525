"""Layer 3: the numba kernels and the driver that runs chains. Plain arrays in, draws out."""
