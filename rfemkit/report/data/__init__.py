"""What a report shows, worked out from a model and kept as plain records."""
