"""Layer 5: what users call: fit, plots, the report, the lifelines adapter and the command line."""
