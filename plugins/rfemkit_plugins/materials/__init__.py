"""Yield surfaces and flow rules."""
