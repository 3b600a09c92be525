"""The hazard regression: its terms, its predictions, and a folder for each baseline."""
