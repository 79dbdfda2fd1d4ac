"""The roles that plugins fill, the values that they exchange, and the registry."""
