"""Evaluating realisations: the model, its workers, and sweeps."""
