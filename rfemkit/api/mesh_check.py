"""What a mesh check returns."""

from dataclasses import asdict

from rfemkit.api.summarised import Summarised
from rfemkit.convergence.mesh_check import MeshComparison
from rfemkit.core.strict_json import Json, plain_table
from rfemkit.report.text.mesh_check import summarise_mesh_check


class MeshCheck(MeshComparison, Summarised):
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
        The size at which the mesh's error would move the reliability index by about 0.1. It is
        zero if the meshes do not converge.
    warnings
        Sentences on what was left out.
    order
        The power of the element size at which the error falls, from a second halving.
    converged_at_mean, converged_mean, converged_fitted_pf
        Those figures as the elements shrink to nothing, or None if the meshes do not converge.
    """

    def to_dict(self) -> dict[str, Json]:
        """Every attribute, as strict JSON values."""
        return plain_table(asdict(self))

    def summary(self, *, with_warnings: bool = True) -> str:
        """The text that the command line prints, ending in any warnings if `with_warnings`."""
        return summarise_mesh_check(self, with_warnings)
