"""Covariates that R has evaluated, and any fit's rows as R sees them."""
