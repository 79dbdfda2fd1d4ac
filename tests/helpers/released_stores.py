"""The stores that rfemkit 0.1.0 wrote in format 1, and 0.2.0 in format 2."""

import tarfile

from helpers.studies import ROOT

FOLDER = ROOT / "tests" / "data" / "format_1"
NAMES = sorted(path.name.removesuffix(".tar.xz") for path in FOLDER.glob("*.tar.xz"))


FORMAT_2 = ROOT / "tests" / "data" / "format_2"
NAMES_IN_FORMAT_2 = sorted(path.name.removesuffix(".tar.xz") for path in FORMAT_2.glob("*.tar.xz"))


def unpacked(name, folder, source=FOLDER):
    with tarfile.open(source / f"{name}.tar.xz") as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder
