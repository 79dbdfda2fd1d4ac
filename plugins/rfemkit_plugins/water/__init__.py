"""Pore pressure and ponding."""
