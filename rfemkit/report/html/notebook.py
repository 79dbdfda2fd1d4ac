"""A result as a notebook shows it. Everything that passes through here is escaped."""

from collections.abc import Iterable, Sequence
from html import escape


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """The first cell of each row is its heading."""
    top = f"<thead><tr>{''.join(f'<th>{escape(cell)}</th>' for cell in header)}</tr></thead>"
    body = "".join(
        f"<tr><th>{escape(first)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in rest)}</tr>\n"
        for first, *rest in rows
    )
    return f"<table>{top if header else ''}{body}</table>"


def bullets(sentences: Iterable[str]) -> str:
    """Each sentence once; nothing if there are none."""
    items = "".join(f"<li>{escape(sentence)}</li>\n" for sentence in dict.fromkeys(sentences))
    return f"<ul>{items}</ul>" if items else ""


def notebook_display(
    title: str, content: str, warnings: Sequence[str], assumptions: Iterable[str]
) -> str:
    warned = f"<p><strong>Warnings</strong></p>{bullets(warnings)}" if warnings else ""
    folded = f"<details><summary>Assumptions</summary>{bullets(assumptions)}</details>"
    return f"<p><strong>{escape(title)}</strong></p>{content}{warned}{folded}"
