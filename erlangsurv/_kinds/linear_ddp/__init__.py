"""The paper's regression, the linear dependent Dirichlet process, and its sampler."""
