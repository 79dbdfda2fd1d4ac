"""Loads other than weight and water."""
