"""The paper's Erlang mixture for one sample or for groups, and its sampler."""
