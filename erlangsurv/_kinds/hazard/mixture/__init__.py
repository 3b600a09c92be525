"""The hazard regression's sampler with an Erlang mixture as the baseline."""
