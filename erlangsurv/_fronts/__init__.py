"""Layer 6: what users call: fit, plots, the report, storage, the lifelines adapter and the command line."""
