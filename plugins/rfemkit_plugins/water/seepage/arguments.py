"""The arguments of seepage, and what follows from them before there is a mesh."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from rfemkit.fem import Values
from rfemkit.plugin import (
    InputError,
    MeshRequest,
    NotNegative,
    Number,
    Positive,
    UncertainPart,
)
from rfemkit_plugins.water.seepage.boundaries import (
    MOST_TIMES,
    Along,
    Boundary,
    InitialWater,
    Scalar,
)
from rfemkit_plugins.water.seepage.flow import SHIFT


class SeepageArguments(UncertainPart):
    """The base class of `Seepage`, which explains each."""

    unit_weight: Positive
    boundaries: Annotated[tuple[Boundary, ...], Field(max_length=100)] = ()
    cutoffs: Annotated[tuple[Along, ...], Field(max_length=100)] = ()
    drains: Annotated[tuple[Along, ...], Field(max_length=100)] = ()
    times: Annotated[tuple[NotNegative, ...], Field(max_length=MOST_TIMES)] = ()
    initial: InitialWater | None = None
    step_tolerance: Annotated[Number, Field(ge=1e-5, le=0.05)] = 1e-3

    def check_arguments(self) -> None:
        count = len({*self.times, *(time for one in self.boundaries for time in one.times)})
        if count > MOST_TIMES:
            message = (
                f"with the schedules' corners there are {count}, and the limit is {MOST_TIMES}."
            )
            raise InputError(f"{message} Thin them.", "times")
        if self.is_transient and not self.last_time > 0:
            raise InputError("the flow changes in time, so give a time after 0 to assess.", "times")

    @property
    def is_transient(self) -> bool:
        """Whether the flow changes in time."""
        return self.initial is not None or any(one.times for one in self.boundaries)

    @property
    def last_time(self) -> float:
        """The latest of the times, and of the schedules' corners."""
        return max([0.0, *self.times, *(time for one in self.boundaries for time in one.times)])

    def properties(self) -> Mapping[str, Scalar]:
        """Every head, flux and pressure, and any initial shift, by their dotted keys."""
        found = {
            f"boundaries.{index}.{key}": level
            for index, boundary in enumerate(self.boundaries)
            for key, level in boundary.levels().items()
        }
        return found | ({SHIFT: self.initial.shift} if self.initial else {})

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return (0.0 if ".flux" in name else -np.inf), np.inf

    def mesh_request(self) -> MeshRequest:
        """Flow crowds round the end of a wall, a drain or a boundary."""
        named = {f"boundaries.{i}.along": one.along for i, one in enumerate(self.boundaries)}
        named |= {f"cutoffs.{index}": line for index, line in enumerate(self.cutoffs)}
        named |= {f"drains.{index}": line for index, line in enumerate(self.drains)}
        lines = {name: line for name, line in named.items() if not isinstance(line, str)}
        ends = [line[end] for line in lines.values() for end in (0, -1)]
        return MeshRequest(lines=lines, singular_points=ends)
