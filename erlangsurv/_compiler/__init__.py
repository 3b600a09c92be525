"""How kernels are compiled and cached, and the explicit vectors of their hot loops."""
