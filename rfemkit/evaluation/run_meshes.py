"""The mesh that a study runs on. Cases of one geometry share theirs, and so share their fields."""

import math
from collections.abc import Sequence

from rfemkit.contracts.site import Water
from rfemkit.core.roles import with_defaults
from rfemkit.core.strict_json import digest
from rfemkit.evaluation.widening import settled_mesh
from rfemkit.evaluation.window_choice import check_can_be_whole, may_take_windows, window_mesh
from rfemkit.mesh.plane import Mesh
from rfemkit.study.cases import CaseStudy, at_case
from rfemkit.study.inputs import Meshing, StudyInputs, needs_ground
from rfemkit.study.settings import describe


def run_mesh(study: StudyInputs, shortest: float = math.inf) -> Mesh:
    """It is made as if no theta were longer than the `shortest`."""
    return _shared_mesh([CaseStudy("", None, study)], shortest)


def meshes_of_cases(cases: Sequence[CaseStudy], shortest: float = math.inf) -> list[Mesh]:
    kinds = [_kind_of_mesh(case.study) for case in cases]
    meshes = {
        kind: _shared_mesh(
            [c for c, own in zip(cases, kinds, strict=True) if own == kind], shortest
        )
        for kind in dict.fromkeys(kinds)
    }
    return [meshes[kind] for kind in kinds]


def _kind_of_mesh(study: StudyInputs) -> str:
    if not needs_ground(study):
        return ""
    lines = with_defaults(study.water, Water).mesh_request().lines if study.water else {}
    return digest([describe([study.geometry, lines]), may_take_windows(study)])


def _shared_mesh(cases: Sequence[CaseStudy], shortest: float) -> Mesh:
    """The widest that any of them needs; or if they are long solids, one window of that."""
    studies = [case.study for case in cases]

    def widest(as_section: bool) -> Mesh:
        meshes = []
        for case in cases:
            beside = [one for one in studies if one is not case.study]
            with at_case(case):
                meshes.append(settled_mesh(case.study, Meshing(shortest, beside, as_section)))
        return max(meshes, key=lambda mesh: (round(mesh.size, 9), len(mesh)))

    window = window_mesh(studies, widest(True)) if may_take_windows(studies[0]) else None
    if window is not None:
        return window
    check_can_be_whole(studies[0])
    return widest(False)
