"""Checks that a plugin keeps its role's contract. Call them from your own pytest tests.

Each raises AssertionError with what is wrong.
"""

from rfemkit.api.testing import (
    check_covariance,
    check_distribution,
    check_field,
    check_registered,
    check_study,
)

__all__ = [
    "check_covariance",
    "check_distribution",
    "check_field",
    "check_registered",
    "check_study",
]
