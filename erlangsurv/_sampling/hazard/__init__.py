"""The hazard regression's sampler: the groups' sweeps for the baseline, and moves on the coefficients."""
