"""A mesh check as text."""

from dataclasses import asdict

from rfemkit.report.text import as_text, sentences, words
from rfemkit.running.mesh_check import MeshComparison


def summarise_mesh_check(check: MeshComparison, with_warnings: bool) -> str:
    pairs = {k: v for k, v in asdict(check).items() if isinstance(v, tuple)}
    enough = check.advised_element_size >= check.element_size[0]
    advice = (
        "The study's mesh is fine enough."
        if enough
        else f"Use elements of about {check.advised_element_size:.2g}."
    )
    return "\n".join([
        f"{words(check.quantity).capitalize():<26}{'this mesh':>12}{'finer':>12}",
        *(f"  {words(k):<24}{as_text(a):>12}{as_text(b):>12}" for k, (a, b) in pairs.items()),
        f"The mean shifts by {check.mean_shift:.3g} (standard error {check.shift_error:.2g}). "
        f"{advice}",
        *sentences("Warnings", check.warnings if with_warnings else []),
    ])  # fmt: skip
