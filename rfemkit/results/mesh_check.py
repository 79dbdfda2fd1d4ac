"""What a mesh check returns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from rfemkit.core.notices import Notice
from rfemkit.core.strict_json import Json, plain_table
from rfemkit.results.base import Summarised, notices_as_json


@dataclass(frozen=True, repr=False)
class MeshCheck(Summarised):
    """The same realisations on two meshes. Each pair is for the study's mesh, then the finer one.

    Attributes
    ----------
    quantity
        What was compared, such as "factor_of_safety".
    elements, element_size
        The number of elements, and the side of the median one.
    at_mean
        The quantity at mean properties.
    mean, sd, pf
        The statistics of the realisations, or None if nothing is random.
    fitted_pf
        pf from a lognormal fitted to them, which varies less in a small sample.
    mean_shift, shift_error
        The finer mesh's mean less the study's, and the standard error of that.
    advised_element_size
        The size at which the discretisation error would move the reliability index by about 0.1.
        It is zero if the meshes do not converge.
    warnings
        Sentences on what was left out. Each is a `Notice`: a string with a `code`.
    order
        The power of the element size at which the error falls, from a second halving.
    converged_at_mean, converged_mean, converged_fitted_pf
        Those figures as the elements shrink to nothing, or None if the meshes do not converge.
    """

    quantity: str
    elements: tuple[int, int]
    element_size: tuple[float, float]
    at_mean: tuple[float, float]
    mean: tuple[float, float] | None
    sd: tuple[float, float] | None
    pf: tuple[float, float] | None
    fitted_pf: tuple[float, float] | None
    mean_shift: float
    shift_error: float
    advised_element_size: float
    warnings: Sequence[Notice]
    order: float | None = None
    converged_at_mean: float | None = None
    converged_mean: float | None = None
    converged_fitted_pf: float | None = None

    def to_dict(self) -> dict[str, Json]:
        """Every attribute, as strict JSON values."""
        return plain_table(asdict(self)) | notices_as_json(self.warnings)

    def summary(self, *, with_warnings: bool = True) -> str:
        """The text that the command line prints, ending in any warnings if `with_warnings`."""
        from rfemkit.report.text.checks import summarise_mesh_check

        return summarise_mesh_check(self, with_warnings)
