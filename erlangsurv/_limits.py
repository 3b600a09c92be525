"""The stated limits. docs/data.md explains each."""

MAX_ROWS = 20_000_000
MAX_REGRESSION_ROWS = 50_000
MAX_URN_ROWS = 20_000
MAX_GROUPS = 50
MAX_COEFFICIENTS = 50
# Terms of the likelihood that remain after compression.
MAX_TERMS = 50_000
# The last observed time over theta. Past this, exp(-t / theta) leaves the range of a float.
MAX_LAMBDA = 650.0
# M2 over the last observed time.
MAX_SUPPORT_RATIO = 1000.0
# M. For groups the two limits above imply it. In a regression theta(x) has the floor, and theta needs this as well.
MAX_COMPONENTS = MAX_LAMBDA * MAX_SUPPORT_RATIO
# The prior mean of alpha. G keeps about 12 alpha atoms.
MAX_ALPHA = 100.0
MAX_ATOMS = 2040
# Theta and three finer scales.
MAX_SCALES = 4
