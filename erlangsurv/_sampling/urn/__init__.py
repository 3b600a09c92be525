"""The paper's Polya urn sampler (Appendices A and B), as a cross-check and a baseline."""
