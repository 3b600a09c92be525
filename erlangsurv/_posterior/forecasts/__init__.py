"""How many more events will come among those still followed, and when."""
