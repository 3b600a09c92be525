"""Layer 1: files and frames become one validated, immutable table of observations."""
