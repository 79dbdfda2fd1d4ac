"""Plane-strain elasticity on the compiled kernels."""

from rfemkit.fem import Cholesky, Discretisation, aligned, kernel
from rfemkit.fem.lanes import load, spread, store
from rfemkit.plugin import Floats


class CompiledElasticity:
    """The arrays that it returns are overwritten by its next call."""

    compiled = True

    def __init__(self, body: Discretisation, lame: Floats, shear: Floats) -> None:
        self._body, self._moduli = body, (lame, shear)
        self._factor = Cholesky(body.fronts)
        self._factor.factorise(body.elastic_matrices(lame + shear, shear))
        self._in_plane, self._stress = aligned(len(lame), 3, 4), aligned(len(lame), 4, 4)

    def solve(self, *loads: Floats) -> list[Floats]:
        return self._factor.solve(*loads)

    def stress(self, displacement: Floats, plastic_strain: Floats) -> Floats:
        strain = self._body.strain(displacement, self._in_plane)
        _elastic_stress(*self._moduli, strain, plastic_strain, self._stress)
        return self._stress

    def plastic_load(self, plastic_strain: Floats) -> Floats:
        _relieved_stress(*self._moduli, plastic_strain, self._in_plane)
        return self._body.force(self._in_plane)


@kernel
def _elastic_stress(
    lame: Floats, shear: Floats, strain: Floats, plastic: Floats, out: Floats
) -> None:
    """Hooke's law on strain less plastic strain. `strain` is (ex + ey, ex - ey, gxy)."""
    for e in range(len(lame)):
        total, difference, g = load(strain, (e, 0)), load(strain, (e, 1)), spread(shear, e)
        ex = 0.5 * (total + difference) - load(plastic, (e, 0))
        ey = 0.5 * (total - difference) - load(plastic, (e, 1))
        ez = 0.0 - load(plastic, (e, 3))
        mean = spread(lame, e) * (ex + ey + ez)
        store(out, (e, 0), mean + 2.0 * g * ex)
        store(out, (e, 1), mean + 2.0 * g * ey)
        store(out, (e, 2), g * (load(strain, (e, 2)) - load(plastic, (e, 2))))
        store(out, (e, 3), mean + 2.0 * g * ez)


@kernel
def _relieved_stress(lame: Floats, shear: Floats, plastic: Floats, out: Floats) -> None:
    """Hooke's law on the plastic strain, as (p, s, t)."""
    for e in range(len(lame)):
        ex, ey, g = load(plastic, (e, 0)), load(plastic, (e, 1)), spread(shear, e)
        store(out, (e, 0), spread(lame, e) * (ex + ey + load(plastic, (e, 3))) + g * (ex + ey))
        store(out, (e, 1), g * (ex - ey))
        store(out, (e, 2), g * load(plastic, (e, 2)))
