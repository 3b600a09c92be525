"""From named columns to checked times, events, labels and weights."""
