"""Bytes as text. Every reader of a user's file decodes it here."""

from typing import Annotated

import rs_chardet
import webencodings
from pydantic import AfterValidator

from rfemkit.core.errors import InputError


def decode_text(data: bytes, encoding: str | None = None) -> str:
    """A file's text, decoded as a web browser decodes a page that declares nothing.

    Parameters
    ----------
    data
        The file's content. A byte-order mark, for UTF-8 or UTF-16, settles its encoding.
    encoding
        Its encoding, such as "windows-1251". By default, Firefox's detector finds it.

    Examples
    --------
    >>> decode_text("Höhe".encode("cp1252"))
    'Höhe'
    """
    # On the few words of a site file, chardet and charset-normalizer err three times as often.
    return str(webencodings.decode(data, encoding or rs_chardet.detect_rs_enc_name(data))[0])


def _known(label: str) -> str:
    if webencodings.lookup(label) is None:
        raise InputError(
            f"got {label!r}; give an encoding's name on the web, such as utf-8, utf-16le, "
            "windows-1252, windows-1251, shift_jis, gbk or big5."
        )
    return label


Encoding = Annotated[str, AfterValidator(_known)]
