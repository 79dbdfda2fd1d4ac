"""The title block of a report."""

from typing import Annotated

from pydantic import Field

from rfemkit.core.parts import Part

Line = Annotated[str, Field(strict=True, max_length=300)]
Symbol = Annotated[str, Field(strict=True, min_length=1, max_length=20)]


class Units(Part):
    """The labels of the units that the study is written in. Nothing is converted.

    Parameters
    ----------
    length, force, time
        Such as "m", "kN" and "day".
    stress
        The name for force over length squared, such as "kPa". By default it is written out.
    """

    length: Symbol | None = None
    force: Symbol | None = None
    stress: Symbol | None = None
    time: Symbol | None = None


class Project(Part):
    """What a report's title block says. It changes no figure, so a stored run may be retitled.

    Parameters
    ----------
    title, reference
        The name of the calculation, and its job or document number.
    author, checker
        Who prepared it, and who is to check it. The report leaves room for both to sign.
    units
        The labels for `length`, `force`, `stress` and `time`. Nothing is converted.

    Examples
    --------
    >>> Project(title="North levee", units={"length": "m", "force": "kN"}).units.length
    'm'
    """

    title: Line | None = None
    reference: Line | None = None
    author: Line | None = None
    checker: Line | None = None
    units: Units | None = None
