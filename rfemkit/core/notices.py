"""Notices: the warnings and the assumptions that qualify a result."""

from collections.abc import Iterable
from typing import Any, Self


class Notice(str):
    """A warning or an assumption. It is the sentences that a reader sees, and has a code.

    Programs should tell notices apart by `code`, since the wording may change in any release.

    Parameters
    ----------
    code
        The kind of notice, in lower case with underscores, such as "coarse_elements". It is
        "plugin" if a plugin gave plain text, and empty in a result stored before 0.3.0.
    text
        What was found, or what was assumed.
    remedy
        What to do about it, if anything.
    where
        What it is about, such as a material's name. It is printed first.
    one_mesh_only
        Whether it is about the discretisation error, so that a corrected result leaves it out.

    Examples
    --------
    >>> notice = Notice("thin_crust", "its crust is thin.", "Check the log.", where="clay")
    >>> notice.code, str(notice)
    ('thin_crust', 'clay: its crust is thin. Check the log.')
    """

    code: str
    text: str
    remedy: str
    where: str
    one_mesh_only: bool

    def __new__(
        cls, code: str, text: str, remedy: str = "", where: str = "", one_mesh_only: bool = False
    ) -> Self:
        sentences = f"{text} {remedy}" if remedy else text
        notice = super().__new__(cls, f"{where}: {sentences}" if where else sentences)
        notice.code, notice.text, notice.remedy = code, str(text), remedy
        notice.where, notice.one_mesh_only = where, one_mesh_only
        return notice

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.text, self.remedy, self.where, self.one_mesh_only

    def at(self, where: str) -> "Notice":
        """The same notice, with `where` in front of its own place."""
        place = f"{where}: {self.where}" if self.where else where
        return Notice(self.code, self.text, self.remedy, place, self.one_mesh_only)


def OfThisMesh(text: str) -> Notice:
    """A notice on the discretisation error, with this `text`. A corrected result leaves it out."""
    return Notice("discretisation_error", text, one_mesh_only=True)


def as_notice(given: str, code: str = "plugin") -> Notice:
    """A notice as it is, or plain text as a notice with this `code`."""
    return given if isinstance(given, Notice) else Notice(code, given)


def as_notices(given: Iterable[str], code: str = "plugin", where: str = "") -> list[Notice]:
    """Each of some notices once, said of `where`. Plain text takes this `code`."""
    found = (as_notice(one, code) for one in given)
    return list(dict.fromkeys(one.at(where) if where else one for one in found))
