"""The stores that rfemkit 0.1.0 wrote."""

import tarfile

from helpers.studies import ROOT

FOLDER = ROOT / "tests" / "data" / "format_1"
NAMES = sorted(path.name.removesuffix(".tar.xz") for path in FOLDER.glob("*.tar.xz"))


def unpacked(name, folder):
    with tarfile.open(FOLDER / f"{name}.tar.xz") as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder
