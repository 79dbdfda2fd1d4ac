"""Changes of a property's mean with position."""
