"""Every material and member together, with water and loads."""

import numpy as np
import pytest

from helpers.mixed_sections import outcomes_as_members_are_added
from rfemkit_plugins import Limit


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(i, marks=pytest.mark.long) for i in range(3, 320))]
)
def test_each_is_resolved_and_no_member_lowers_the_factor(seed):
    values = np.array([one.value for one in outcomes_as_members_are_added(seed)])
    assert not np.isnan(values).any()
    assert (values[1:] >= values[:-1] * (1 - Limit().tolerance)).all()
