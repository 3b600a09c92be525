"""From a file on disk to named columns."""
