"""The sampler for covariates: the linear DDP, with a log-linear regression for theta."""
