"""The limit state that a method evaluates, and the models behind it."""
