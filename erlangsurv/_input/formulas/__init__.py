"""From a formula and its variables to a standardised design matrix."""
