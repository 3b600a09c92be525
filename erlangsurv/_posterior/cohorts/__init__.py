"""How subjects are told apart, and so whom a question can be about."""
