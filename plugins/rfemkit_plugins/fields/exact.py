"""The generator of a field that names none."""

from rfemkit.plugin import FieldSupports, LinearMap
from rfemkit_plugins.fields.cholesky import Cholesky
from rfemkit_plugins.fields.circulant import Circulant, Embedded

LARGEST_CHOLESKY = 2500


class Exact(Embedded):
    """Cholesky for a material of up to 2,500 elements, and circulant embedding above that."""

    def linear_map(self, supports: FieldSupports) -> LinearMap:
        generator = Cholesky if len(supports) <= LARGEST_CHOLESKY else Circulant
        return generator(**self.arguments()).linear_map(supports)
