"""Correlation functions, in units of the scale of fluctuation."""
