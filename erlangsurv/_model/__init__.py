"""Layer 2: priors and their defaults, the time scale, and the Erlang mathematics."""
