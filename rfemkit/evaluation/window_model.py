"""The model of one window of a long solid."""

from functools import cached_property
from typing import Any, cast

from rfemkit.core.process import one_thread
from rfemkit.evaluation.low_fidelity import on_mesh
from rfemkit.evaluation.model import Model
from rfemkit.fields.strip import Strip
from rfemkit.mesh.extrusion import in_equal_slices
from rfemkit.mesh.solid import Solid


class WindowModel(Model):
    """Its own fields know no soundings. Those of its `strip` do, and reach it as `GivenFields`."""

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = "strip", "longer"
        return {key: one for key, one in super().__getstate__().items() if key not in rebuilt}

    @cached_property
    def strip(self) -> Strip:
        with one_thread():
            return Strip(self.sampler, self.field)

    @cached_property
    def longer(self) -> Model | None:
        """Twice as long, or the whole solid. None if the window is the whole solid."""
        strip = self.strip
        if strip.longer == strip.window:
            return None
        section = cast(Solid, self.site.mesh).section
        assert section is not None
        longer = on_mesh(self, in_equal_slices(section, strip.longer, strip.step), "longer")
        if self.sampler.later_years:
            longer.needs_every_year = self.needs_every_year
        return longer
