"""Units of stress, as site files write them."""

import re
import unicodedata

from rfemkit.core.errors import InputError

KILOPASCALS = {
    **{"mpa": 1000.0, "mn/m2": 1000.0, "n/mm2": 1000.0, "kpa": 1.0, "kn/m2": 1.0, "pa": 0.001},
    **{"bar": 100.0, "kg/cm2": 98.0665, "kgf/cm2": 98.0665, "tsf": 95.7605, "psi": 6.89476},
}


def in_kilopascals(unit: str, what: str) -> float:
    """The kPa in a unit of stress. One that is not known is refused.

    Parameters
    ----------
    unit
        Its symbol in any case, perhaps with words after it, as in "MPa (megaPascal)".
    what
        The quantity that has it, for the message.

    Examples
    --------
    >>> in_kilopascals("MN/m2", "qc")
    1000.0
    """
    symbol = unicodedata.normalize("NFKC", unit).strip().lower().replace("^", "")
    if (factor := KILOPASCALS.get(re.sub(r"[\s(].*", "", symbol))) is None:
        has = f"is in {unit.strip()[:20]!r}" if symbol else "has no unit"
        raise InputError(f"{what} {has}. Give it a unit of stress, such as MPa or kPa.")
    return factor
