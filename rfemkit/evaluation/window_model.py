"""The model of one window of a long solid."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from rfemkit.core.process import one_thread
from rfemkit.evaluation.model import Model
from rfemkit.fields.linear_maps import no_map
from rfemkit.fields.sampler import Sampler
from rfemkit.fields.strip import Strip
from rfemkit.mesh.extrusion import in_equal_slices


class WindowModel(Model):
    """Its own fields know no soundings. Those of its `strip` do, and reach it as `GivenFields`."""

    def __getstate__(self) -> dict[str, Any]:
        return {k: one for k, one in super().__getstate__().items() if k not in ("strip", "longer")}

    @cached_property
    def strip(self) -> Strip:
        with one_thread():
            return Strip(self.sampler, self.field)

    @cached_property
    def longer(self) -> Model | None:
        """Twice as long, or the whole solid. None if the window is the whole solid."""
        strip, mesh = self.strip, self.site.mesh
        if (count := strip.longer) == strip.window:
            return None
        site = replace(self.site, mesh=in_equal_slices(mesh.section, count, strip.step))  # type: ignore[attr-defined, arg-type]
        dependencies = self.sampler.systematic.dependencies
        sampler = Sampler(site, self.field, None, dependencies, no_map, is_measured=False)
        return Model(site, self.field, self.analysis, sampler=sampler, variant="longer")
