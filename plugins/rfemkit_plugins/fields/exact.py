"""The generator of a field that names none."""

from rfemkit.plugin import FieldSupports
from rfemkit.roles import LinearMap
from rfemkit_plugins.fields.cholesky import Cholesky
from rfemkit_plugins.fields.circulant import Circulant, Embedded

LARGEST_CHOLESKY = {2: 2500, 3: 4000}  # by dimension


class Exact(Embedded):
    """An exact field: by Cholesky up to 2,500 elements in a material, and circulant above that.

    In a solid, it changes at 4,000 elements. It takes `theta`, `dip` and `covariance`, as every
    built-in generator does.

    Examples
    --------
    >>> Exact(theta=[20, 2]).correlation().theta
    (20.0, 2.0)
    """

    def linear_map(self, supports: FieldSupports) -> LinearMap:
        generator = Cholesky if len(supports) <= LARGEST_CHOLESKY[supports.dim] else Circulant
        return generator(**self.arguments()).linear_map(supports)
