"""The allocation-free sampler for one sample, and for groups under the common-weights DDP."""
