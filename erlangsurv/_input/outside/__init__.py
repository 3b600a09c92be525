"""Tables from outside the study: life tables and registry counts."""
