"""Plugins that were written for 0.1.0 give what they gave there."""

import json

import numpy as np
import pytest

from helpers import plugins_of_0_1_0
from helpers.plugins_of_0_1_0 import RECORDED, TABLE, figures
from helpers.studies import WIDTHS, monte_carlo, run
from rfemkit.plugin import BaseLoad, InputError, MeshRequest
from rfemkit.roles import Water
from rfemkit_plugins import Limit, Slope, WaterTable


def as_in_the_release(study):
    """With the defaults of 0.1.0 written out."""
    settings = {"tension_cutoff": False, "bound_pore_pressure": False, "method.refine": False}
    if isinstance(study.geometry, Slope):
        settings |= {f"geometry.{key}": width for key, width in WIDTHS.items()}
    return study.with_settings(settings)


STUDIES = {name: as_in_the_release(study) for name, study in plugins_of_0_1_0.STUDIES.items()}


@pytest.mark.parametrize("name", STUDIES)
def test_values_and_gradients_are_those_of_the_release(name):
    """Each version is within the solver's tolerance of the exact answer."""
    close = 0.05 if "section" in name else 2 * Limit().tolerance  # another gmsh may mesh otherwise
    expected = json.loads(RECORDED.read_text())[name]
    assert figures(run(STUDIES[name])) == pytest.approx(expected, rel=close, abs=close / 10)


def test_they_work_on_workers_and_in_the_report(tmp_path):
    study = STUDIES["every_role"].with_settings({"method": monte_carlo(4)})
    assert np.array_equal(study.run(2, progress=False, out=tmp_path).values, run(study).values)
    assert "Perched" in (tmp_path / "report.html").read_text(encoding="utf-8")


class Inheriting(Water):
    """It names its protocol as a base, and so has that protocol's empty methods."""

    def __init__(self):
        self.inner = WaterTable(**TABLE)

    def properties(self):
        return self.inner.properties()

    def valid_range(self, name, values):
        return self.inner.valid_range(name, values)

    def pressure(self, mesh, values):
        return lambda points: 1.5 * self.inner.pressure(mesh, values)(points)


def test_water_that_inherits_from_its_protocol_keeps_its_own_pressure():
    study = STUDIES["a_subclass_of_the_water_table"]
    assert figures(run(study.with_settings({"water": Inheriting()}))) == figures(run(study))


def test_a_geometry_that_overrides_only_mesh_is_not_bypassed_for_a_line():
    class Wall(BaseLoad):
        def mesh_request(self):
            return MeshRequest(lines={"wall": [(7.3, 1), (7.3, 9)]})

    study = STUDIES["a_subclass_of_the_section"].with_settings({"loads": [Wall()]})
    with pytest.raises(InputError, match="'wall' must run along element edges"):
        study.mesh()
