"""What the standard dictionaries of AGS 3.1 and of AGS 4.0 to 4.2 call things."""

from typing import NamedTuple


class ConeGroup(NamedTuple):
    """`general` is the group that has a row for each push. `quantities` are by heading."""

    general: str
    quantities: dict[str, str]


CONES = {
    "CPTT": ConeGroup("CPTG", {"CPTT_QC": "qc", "CPTT_QT": "qt", "CPTT_FS": "fs", "CPTT_U2": "u2"}),
    "SCPT": ConeGroup(
        "SCPG", {"SCPT_RES": "qc", "SCPT_QT": "qt", "SCPT_FRES": "fs", "SCPT_PWP2": "u2"}
    ),
    "STCN": ConeGroup(
        "STCN", {"STCN_RES": "qc", "STCN_QT": "qt", "STCN_FRES": "fs", "STCN_PWP2": "u2"}
    ),
}
STRENGTHS = (
    *("IVAN_IVAN", "IVAN_IVAR", "TRIT_CU", "LVAN_VNPK", "LVAN_VNRM", "LPEN_PPEN", "IPEN_IPEN"),
    *("LFCN_FCPK", "TREG_COH", "SHBG_PCOH"),
    *("TRIG_CU", "TRIX_CU", "CLSS_HVP", "CLSS_HVR", "CLSS_VNPK", "CLSS_VNRM", "CLSS_PPEN"),
    "TRIG_COH",
)
FRICTION_ANGLES = "TREG_PHI", "SHBG_PHI", "SHBG_RPHI", "TRIG_PHI"
IN_STAGES = "TRIT", "TRET", "TRIX", "SHBT"  # groups that have a row for each stage of a test
SPECIMEN = "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH"
PITS = "IP", "TP"  # HDPH_TYPE: an inspection pit, or a trial pit

# AGS 3 may leave out its units. Lengths are then in m.
VERSION_3_UNITS = {
    **dict.fromkeys(["STCN_RES", "STCN_QT"], "MN/m2"),
    **dict.fromkeys(["STCN_FRES", "STCN_PWP1", "STCN_PWP2", "STCN_PWP3", "TRIX_DEVF"], "kN/m2"),
    **dict.fromkeys(STRENGTHS, "kN/m2"),
    **dict.fromkeys(FRICTION_ANGLES, "deg"),
}
