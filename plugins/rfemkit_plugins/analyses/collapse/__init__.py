"""What the collapse analyses share."""
