"""One viscoplastic step of Mohr-Coulomb soil: plain NumPy, and the same thing compiled.

The step is `relaxation` times the plastic strain that would return the stress to the yield surface.
On a face of the surface that is the classical dt f dg/dstress, with Cormeau's dt. The return is
exact on the edges and at the apex too. A tension cut-off is a second return, after the first.

Principal stresses are high >= middle >= low, tension positive, and

    f = high (1 + sin phi) / 2 - low (1 - sin phi) / 2 - c cos phi

with g the same in the dilation angle. On an edge two principal stresses are equal and share the
flow.
"""

from typing import Any

import numpy as np

from rfemkit.fem import inlined, kernel
from rfemkit.plugin import Floats

Three = tuple[Any, Any, Any]  # of numbers in the kernel, and of arrays in plain NumPy
STRENGTH, SIN_FRICTION, SIN_DILATION, TENSILE, LAME, SHEAR, RELAXATION = range(7)


def soil_table(
    strength: Floats,
    sin_friction: Floats,
    sin_dilation: Floats,
    tensile: Floats | float,
    young: Floats,
    poisson: Floats,
) -> Floats:
    """(element, 7), with the columns named above. `strength` is c cos(phi).

    Cormeau's dt = 2 / (shear (1 + sin^2 phi / (1 - 2 nu))) takes the material's largest friction.
    """
    shear, spare = young / (2 + 2 * poisson), 1 - 2 * poisson
    relaxation = 2 * (spare + sin_friction * sin_dilation) / (spare + sin_friction.max() ** 2)
    lame = 2 * shear * poisson / spare
    columns = strength, sin_friction, sin_dilation, tensile, lame, shear, relaxation
    return np.stack(np.broadcast_arrays(*columns), 1)


def to_plane(soil: Any, stress: Three, on_high: float, on_low: float) -> Three:
    """Return to f = 0, with this share of the flow on the highest and on the lowest stress.

    A share of 1 is a face. A share of 1/2 is the edge where that stress equals the middle one.
    """
    sin_f, sin_d, lame, shear = soil[SIN_FRICTION], soil[SIN_DILATION], soil[LAME], soil[SHEAR]
    high = on_high * stress[0] + (1 - on_high) * stress[1]
    low = on_low * stress[2] + (1 - on_low) * stress[1]
    fall = lame * sin_d + on_high * shear * (1 + sin_d)
    rise = on_low * shear * (1 - sin_d) - lame * sin_d
    excess = high * (1 + sin_f) - low * (1 - sin_f) - 2 * soil[STRENGTH]
    flow = excess / (fall * (1 + sin_f) + rise * (1 - sin_f))
    high, low, middle = high - flow * fall, low + flow * rise, stress[1] - flow * lame * sin_d
    return high, high if on_high < 1 else low if on_low < 1 else middle, low


def to_cut_off(soil: Any, stress: Three) -> Three:
    """Return to high <= tensile strength. Each stress that cracks relieves the others by
    `relief`.
    """
    lame, shear, limit = soil[LAME], soil[SHEAR], soil[TENSILE]
    one = np.maximum(stress[0] - limit, 0.0) / (lame + 2 * shear)
    two = np.maximum(stress[0] + stress[1] - 2 * limit, 0.0) / (2 * lame + 2 * shear)
    relief = lame * np.maximum(one, two)
    return (
        np.minimum(stress[0] - relief, limit),
        np.minimum(stress[1] - relief, limit),
        np.minimum(stress[2] - relief, limit),
    )


def strain_of(soil: Any, drop: Three, cos: Any, sin: Any) -> tuple[Any, Any, Any, Any]:
    """(ex, ey, gxy, ez) for a drop in the two in-plane principal stresses and in sz.

    cos and sin are of twice the angle to the first principal direction.
    """
    lame, shear = soil[LAME], soil[SHEAR]
    volume = (drop[0] + drop[1] + drop[2]) * lame / (3 * lame + 2 * shear)
    mean, radius = (drop[0] + drop[1]) / 2 - volume, (drop[0] - drop[1]) / 2
    half = 0.5 / shear
    return (
        half * (mean + radius * cos),
        half * (mean - radius * cos),
        2 * half * radius * sin,
        half * (drop[2] - volume),
    )


def update_plain(table: Floats, stress: Floats, plastic_strain: Floats) -> None:
    soil = table.T[:, :, None]
    sx, sy, txy, sz = stress.swapaxes(0, 1)
    radius = np.hypot((sx - sy) / 2, txy) + 1e-300
    trial = np.stack([(sx + sy) / 2 + radius, (sx + sy) / 2 - radius, sz])
    moved = trial + soil[RELAXATION] * (_in_order(_to_surface_plain, soil, trial) - trial)
    moved = _in_order(to_cut_off, soil, moved)
    step = strain_of(soil, tuple(trial - moved), (sx - sy) / 2 / radius, txy / radius)
    plastic_strain += np.stack(step, 1)


def _in_order(function: Any, soil: Floats, stresses: Floats) -> Floats:
    order, out = np.argsort(-stresses, 0), np.empty_like(stresses)
    np.put_along_axis(out, order, function(soil, np.take_along_axis(stresses, order, 0)), 0)
    return out


def _to_surface_plain(soil: Floats, stress: Any) -> Floats:
    sin_f, sin_d = soil[SIN_FRICTION], soil[SIN_DILATION]
    face = np.array(to_plane(soil, stress, 1, 1))
    upper = (stress[0] - stress[1]) * (1 - sin_d) < (stress[1] - stress[2]) * (1 + sin_d)
    edge = np.where(upper, to_plane(soil, stress, 0.5, 1), to_plane(soil, stress, 1, 0.5))
    apex = soil[STRENGTH] / np.maximum(sin_f, 1e-30)
    edge = np.where((edge[0] < edge[2]) & (edge[0] * sin_f > soil[STRENGTH]), apex, edge)
    inside = stress[0] * (1 + sin_f) - stress[2] * (1 - sin_f) <= 2 * soil[STRENGTH]
    return np.where(
        inside, stress, np.where((face[0] >= face[1]) & (face[1] >= face[2]), face, edge)
    )


_to_plane, _to_cut_off, _strain_of = inlined(to_plane), inlined(to_cut_off), inlined(strain_of)


@kernel
def update_compiled(table: Floats, stress: Floats, plastic_strain: Floats) -> None:
    for e in range(len(table)):
        t = table[e]
        soil = t[0], t[1], t[2], t[3], t[4], t[5], t[6]
        for point in range(4):
            sx, sy, txy = stress[e, 0, point], stress[e, 1, point], stress[e, 2, point]
            radius = np.sqrt(0.25 * (sx - sy) ** 2 + txy**2) + 1e-300
            trial = (sx + sy) / 2 + radius, (sx + sy) / 2 - radius, stress[e, 3, point]
            high, low = max(trial[0], trial[2]), min(trial[1], trial[2])
            yields = high - low + (high + low) * soil[SIN_FRICTION] > 2 * soil[STRENGTH]
            if not yields and high <= soil[TENSILE]:
                continue
            moved = _relax(soil, trial) if yields else trial
            if soil[TENSILE] < np.inf:
                moved = _unsorted(_to_cut_off(soil, _sorted(moved)), moved)
            drop = trial[0] - moved[0], trial[1] - moved[1], trial[2] - moved[2]
            step = _strain_of(soil, drop, (sx - sy) / 2 / radius, txy / radius)
            for component in range(4):
                plastic_strain[e, component, point] += step[component]


@inlined
def _sorted(s: Three) -> Three:
    high, low = max(s[0], s[1]), min(s[0], s[1])
    return max(high, s[2]), max(low, min(high, s[2])), min(low, s[2])


@inlined
def _unsorted(values: Three, like: Three) -> Three:
    """Sorted values, put back into the order of `like`."""
    high, middle, low = values
    if like[2] > max(like[0], like[1]):
        first, second, last = middle, low, high
    elif like[2] < min(like[0], like[1]):
        first, second, last = high, middle, low
    else:
        first, second, last = high, low, middle
    return (first, second, last) if like[0] >= like[1] else (second, first, last)


@inlined
def _relax(soil: Any, trial: Three) -> Three:
    stress, sin_f, sin_d = _sorted(trial), soil[SIN_FRICTION], soil[SIN_DILATION]
    back = _to_plane(soil, stress, 1.0, 1.0)
    if back[0] < back[1] or back[1] < back[2]:
        upper = (stress[0] - stress[1]) * (1 - sin_d) < (stress[1] - stress[2]) * (1 + sin_d)
        back = _to_plane(soil, stress, 0.5, 1.0) if upper else _to_plane(soil, stress, 1.0, 0.5)
        if back[0] < back[2] and back[0] * sin_f > soil[STRENGTH]:
            apex = soil[STRENGTH] / sin_f
            back = apex, apex, apex
    (a, b, z), share = _unsorted(back, trial), soil[RELAXATION]
    return (
        trial[0] + share * (a - trial[0]),
        trial[1] + share * (b - trial[1]),
        trial[2] + share * (z - trial[2]),
    )
