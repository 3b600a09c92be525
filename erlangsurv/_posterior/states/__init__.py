"""Answers about states: the chance of being in each, the time spent there, and the moves between them."""
