"""Site investigation data: soundings, their readings and their positions."""
