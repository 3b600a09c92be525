"""Layer 5: one home for each kind of model. `choice.py` picks one, and nothing else asks which it is."""
