"""The methods that only sample."""
