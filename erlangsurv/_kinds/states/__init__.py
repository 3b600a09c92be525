"""From the hazards of the moves between states to the chance of being in each."""
