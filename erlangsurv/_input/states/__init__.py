"""Multi-state data: rows that each start in a state, and may end in a move to another."""
