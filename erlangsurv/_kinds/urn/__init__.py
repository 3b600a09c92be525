"""The paper's own Polya urn sampler for one sample or for groups."""
