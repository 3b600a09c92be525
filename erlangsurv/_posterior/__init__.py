"""Layer 4: curves, contrasts, checks and storage, from the draws alone."""
