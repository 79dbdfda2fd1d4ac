"""The analyses, the water and the materials give their notices specific codes."""

from pathlib import Path

import pytest

import rfemkit as rf

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
COARSE = {"method": {"type": "deterministic", "refine": False}}


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "size", "codes"),
    [
        ("wall.toml", 2, {"rigid_wall"}),
        ("rock_slope.toml", 8, {"isotropic_rock"}),
        ("levee_on_aquifer.toml", 2, {"steady_flow", "no_retention_curve"}),
    ],
)
def test_assumptions_have_codes_and_one_is_on_the_discretisation_error(file, size, codes):
    study = rf.load(EXAMPLES / file).with_settings(COARSE | {"geometry.element_size": size})
    assumptions = study.run(1, progress=False).assumptions
    assert codes <= {one.code for one in assumptions}
    assert [one.code for one in assumptions if one.one_mesh_only] == ["discretisation_error"]
