"""Units of stress and of length, as site files write them."""

import re
import unicodedata

from rfemkit.core.errors import InputError

KILOPASCALS = {
    symbol: factor
    for factor, symbols in [
        (1e6, "gpa gn/m2 kn/mm2"),
        (1e4, "kn/cm2"),
        (1000.0, "mpa mn/m2 n/mm2"),
        (100.0, "bar dan/cm2"),
        (10.0, "n/cm2"),
        (1.0, "kpa kn/m2"),
        (0.1, "hpa mbar"),
        (0.001, "pa n/m2"),
        (101.325, "atm"),
        (98.0665, "kg/cm2 kgf/cm2"),
        (9.80665, "t/m2 tf/m2 mh2o"),
        (6894.76, "ksi"),
        (95.7605, "tsf"),
        (47.8803, "ksf kip/ft2 kips/ft2"),
        (6.89476, "psi lb/in2 lbf/in2"),
        (0.0478803, "psf lb/ft2 lbf/ft2"),
    ]
    for symbol in symbols.split()
}
METRES = {
    **dict.fromkeys(["m", "meter", "metre", "meters", "metres"], 1.0),
    **{"cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048, "in": 0.0254},
}


def in_metres(unit: str, what: str) -> float:
    """The metres in a unit of length. One that is not known is refused.

    Parameters
    ----------
    unit
        Its symbol in any case, perhaps with words after it, as in "m (meter)".
    what
        The length that has it, for the message.
    """
    if (factor := METRES.get(re.sub(r"[\s(].*", "", unit.strip().lower()))) is None:
        raise InputError(f"the {what} is in {unit[:20]!r}. Give it in one of: {', '.join(METRES)}.")
    return factor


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
    symbol = "/".join(part.strip() for part in symbol.split("/"))
    if (factor := KILOPASCALS.get(re.sub(r"[\s(].*", "", symbol))) is None:
        has = f"is in {unit.strip()[:20]!r}" if symbol else "has no unit"
        raise InputError(f"{what} {has}. Give it a unit of stress, such as MPa or kPa.")
    return factor
