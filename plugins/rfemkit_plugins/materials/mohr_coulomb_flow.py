"""One viscoplastic step of Mohr-Coulomb soil: in plain NumPy, and the same formulas compiled.

The step is `relaxation` times the plastic strain that would return the stress to the yield surface.
On a face of the surface that is the classical dt f dg/dstress, with Cormeau's dt. The return is
exact on the edges and at the apex too. A tension cut-off is a second return, after the first.

With principal stresses high >= middle >= low, tension positive,

    f = high (1 + sin phi) - low (1 - sin phi) - 2 c cos phi

and g is the same in the dilation angle. As flow grows, the highest stress falls until it meets the
middle one, and the two then fall together at half the rate; the lowest rises likewise. So f is the
greatest of four straight lines in the flow, and the return is the greatest of their four roots.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfemkit.experimental import inlined, kernel
from rfemkit.linalg.lanes import largest, load, maximum, minimum, spread, sqrt, store
from rfemkit.plugin import Floats

Three = tuple[Any, Any, Any]  # of lanes in the kernel, and of arrays in plain NumPy
STRENGTH, SIN_FRICTION, TENSILE, APEX, SWELL, FALL, RISE, ROOTS = range(8)
ONE_CRACK, TWO_CRACKS, RELAXATION, VOLUME, COMPLIANCE = range(ROOTS + 4, ROOTS + 9)
COLUMNS = COMPLIANCE + 1


def soil_table(
    strength: Floats,
    sin_friction: Floats,
    sin_dilation: Floats,
    tensile: Floats | float,
    young: Floats,
    poisson: Floats,
) -> Floats:
    """Each element's constants, in the columns named above. `strength` is c cos(phi).

    A unit of flow takes SWELL from every stress, FALL more from the highest, and adds RISE to the
    lowest. Cormeau's dt = 2 / (shear (1 + sin^2 phi / (1 - 2 nu))) takes the largest friction.
    """
    shear, spare = young / (2 + 2 * poisson), 1 - 2 * poisson
    lame = 2 * shear * poisson / spare
    swell, fall, rise = lame * sin_dilation, shear * (1 + sin_dilation), shear * (1 - sin_dilation)
    roots = [
        1 / ((1 + sin_friction) * (swell + a * fall) + (1 - sin_friction) * (b * rise - swell))
        for a in (1, 0.5)
        for b in (1, 0.5)
    ]
    apex = np.where(sin_friction > 0, strength / np.maximum(sin_friction, 1e-100), np.inf)
    relaxation = 2 * (spare + sin_friction * sin_dilation) / (spare + sin_friction.max() ** 2)
    columns = [
        *(strength, sin_friction, tensile, apex, swell, fall, rise, *roots),
        *(lame / (lame + 2 * shear), lame / (2 * lame + 2 * shear)),
        *(relaxation, lame / (3 * lame + 2 * shear), 0.5 / shear),
    ]
    return np.stack(np.broadcast_arrays(*columns), 1)


def _formulas(
    maximum: Any, minimum: Any, sqrt: Any, constant: Any, build: Any
) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """`excess` and `step`, for arrays or for lanes. `constant(soil, column)` reads the table."""

    @build
    def excess(soil: Any, sx: Any, sy: Any, txy: Any, sz: Any) -> Any:
        """It is positive past the surface or the cut-off."""
        centre, half = 0.5 * (sx + sy), 0.5 * (sx - sy)
        radius = sqrt(half * half + txy * txy)
        high, low = maximum(centre + radius, sz), minimum(centre - radius, sz)
        f = (
            high
            - low
            + constant(soil, SIN_FRICTION) * (high + low)
            - 2.0 * constant(soil, STRENGTH)
        )
        return maximum(f, high - constant(soil, TENSILE))

    @build
    def in_order(s: Three) -> Three:
        high, low = maximum(s[0], s[1]), minimum(s[0], s[1])
        return maximum(high, s[2]), maximum(low, minimum(high, s[2])), minimum(low, s[2])

    @build
    def towards_surface(soil: Any, s: Three) -> Three:
        high, middle, low = in_order(s)
        upper, lower = 0.5 * (high + middle), 0.5 * (middle + low)
        up, down = 1.0 + constant(soil, SIN_FRICTION), 1.0 - constant(soil, SIN_FRICTION)
        size = 2.0 * constant(soil, STRENGTH)
        flow = maximum((up * high - down * low - size) * constant(soil, ROOTS), 0.0)
        flow = maximum((up * high - down * lower - size) * constant(soil, ROOTS + 1), flow)
        flow = maximum((up * upper - down * low - size) * constant(soil, ROOTS + 2), flow)
        flow = maximum((up * upper - down * lower - size) * constant(soil, ROOTS + 3), flow)
        fall, rise = flow * constant(soil, FALL), flow * constant(soil, RISE)
        swell, share = flow * constant(soil, SWELL), constant(soil, RELAXATION)
        top = minimum(maximum(high - fall, upper - 0.5 * fall) - swell, constant(soil, APEX))
        bottom = minimum(low + rise, lower + 0.5 * rise) - swell
        return (
            s[0] + share * (minimum(maximum(s[0] - swell, bottom), top) - s[0]),
            s[1] + share * (minimum(maximum(s[1] - swell, bottom), top) - s[1]),
            s[2] + share * (minimum(maximum(s[2] - swell, bottom), top) - s[2]),
        )

    @build
    def to_cut_off(soil: Any, s: Three) -> Three:
        """Each stress that cracks relieves the others."""
        (high, middle, _), limit = in_order(s), constant(soil, TENSILE)
        one = maximum(high - limit, 0.0) * constant(soil, ONE_CRACK)
        relief = maximum(
            one, maximum(high + middle - 2.0 * limit, 0.0) * constant(soil, TWO_CRACKS)
        )
        return (
            minimum(s[0] - relief, limit),
            minimum(s[1] - relief, limit),
            minimum(s[2] - relief, limit),
        )

    @build
    def step(soil: Any, cracks: bool, sx: Any, sy: Any, txy: Any, sz: Any) -> tuple[Any, ...]:
        """(ex, ey, gxy, ez): Hooke's law on the drop in stress, along the same principal axes."""
        centre, half = 0.5 * (sx + sy), 0.5 * (sx - sy)
        radius = sqrt(half * half + txy * txy)
        trial = centre + radius, centre - radius, sz
        moved = towards_surface(soil, trial)
        if cracks:
            moved = to_cut_off(soil, moved)
        a, b, z = trial[0] - moved[0], trial[1] - moved[1], trial[2] - moved[2]
        volume, compliance = (a + b + z) * constant(soil, VOLUME), constant(soil, COMPLIANCE)
        mean = compliance * (0.5 * (a + b) - volume)
        shear = compliance * 0.5 * (a - b) / (radius + 1e-150)
        return (
            mean + shear * half,
            mean - shear * half,
            2.0 * shear * txy,
            compliance * (z - volume),
        )

    return excess, step


_, _plain_step = _formulas(
    np.maximum, np.minimum, np.sqrt, lambda soil, k: soil[:, k, None], lambda f: f
)
_excess, _step = _formulas(maximum, minimum, sqrt, spread, inlined)
# For one point of four realisations, whose tables stand side by side.
excess_of_four, step_of_four = _formulas(maximum, minimum, sqrt, load, inlined)


def update_plain(table: Floats, stress: Floats, plastic_strain: Floats) -> None:
    plastic_strain += np.stack(_plain_step(table, True, *stress.swapaxes(0, 1)), 1)


@dataclass(frozen=True, eq=False)
class CompiledUpdate:
    """A `StressUpdate`. The built-in solver takes its `table`, and steps four of them at once."""

    table: Floats

    def __call__(self, stress: Floats, plastic_strain: Floats) -> None:
        _update(self.table, stress, plastic_strain)


@kernel
def _update(table: Floats, stress: Floats, plastic_strain: Floats) -> None:
    for e in range(len(table)):
        sx, sy = load(stress, (e, 0)), load(stress, (e, 1))
        txy, sz = load(stress, (e, 2)), load(stress, (e, 3))
        if largest(_excess(table[e], sx, sy, txy, sz)) > 0:
            step = _step(table[e], table[e, TENSILE] < np.inf, sx, sy, txy, sz)
            for k in range(4):
                store(plastic_strain, (e, k), load(plastic_strain, (e, k)) + step[k])
