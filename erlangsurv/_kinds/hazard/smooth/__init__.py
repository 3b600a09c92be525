"""The smooth baseline: a log hazard that is a Gaussian process, which makes the regression a latent Gaussian model."""
