"""The hazard regression: h(t | x) = h0(t) exp(f(x) + sum_j x_j b_j(t)), where h0 is an Erlang mixture's hazard."""
