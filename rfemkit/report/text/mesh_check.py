"""A mesh check as text."""

from dataclasses import asdict

from rfemkit.convergence.mesh_check import MeshComparison
from rfemkit.report.text.phrases import as_text, sentences, words


def summarise_mesh_check(check: MeshComparison, with_warnings: bool) -> str:
    pairs = {k: v for k, v in asdict(check).items() if isinstance(v, tuple)}
    converged = {k: getattr(check, f"converged_{k}", None) for k in pairs}
    limits = {k: [] if one is None else [one] for k, one in converged.items()}
    return "\n".join([
        f"{words(check.quantity).capitalize():<26}{'this mesh':>12}{'finer':>12}{'converged':>12}",
        *(
            f"  {words(k):<24}" + "".join(f"{as_text(one):>12}" for one in (*pair, *limits[k]))
            for k, pair in pairs.items()
        ),
        f"The mean shifts by {check.mean_shift:.3g} (standard error {check.shift_error:.2g}).",
        *_advice(check),
        *sentences("Warnings", check.warnings if with_warnings else []),
    ])  # fmt: skip


def _advice(check: MeshComparison) -> list[str]:
    if check.order is None:
        return []
    falls = f"The error falls as the element size to the power {check.order:.2f}."
    if check.advised_element_size >= check.element_size[0]:
        return [f"{falls} The study's mesh is fine enough."]
    remedy = "give deterministic a target_error" if check.mean is None else "use multilevel"
    return [falls, f"Use elements of about {check.advised_element_size:.2g}, or {remedy}."]
