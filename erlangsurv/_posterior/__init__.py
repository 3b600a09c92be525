"""Layer 4: curves, contrasts and checks, from the draws alone."""
