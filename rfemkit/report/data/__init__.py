"""What a report shows, worked out from a model."""
