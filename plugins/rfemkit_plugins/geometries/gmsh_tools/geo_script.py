"""A .geo script, mended where gmsh would drop part of it, and allowed only to build geometry.

A .geo file is a program, which gmsh lets run commands and write files. So gmsh never sees one that
is not trusted. It is split into tokens here, and a copy is written from those that are allowed:

- The words of gmsh's language that build or mesh geometry are listed below. Every other word must
  be one of the script's own variables, and gets a prefix, so that gmsh cannot take it as a command.
- Options take only numbers, since those that take text can name files and commands.
- A file that it names must be named in plain text. A script is checked in turn, and a CAD file is
  copied. The copies have a folder of their own, so gmsh finds no side files such as `name.geo.opt`.
"""

import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple, NoReturn

from rfemkit.plugin import InputError, decode_text, read_bytes

MAX_BYTES = 50_000_000
_NAMED_FILE = re.compile(rb'\b(Include|Merge|ShapeFromFile)(\s*\(?\s*)"([^"\n]*)"')
PREFIX = "own__"
MOST_FILES = 200
CAD_SUFFIXES = ".step", ".stp", ".iges", ".igs", ".brep"


def with_final_newlines(script: Path, folder: Path) -> Path:
    """The script itself, or if it or one that it includes lacks a final newline, a mended copy.

    gmsh runs only the first statement of a last line that has no newline. Copies go in `folder`,
    and the files that they name are given by their full paths.
    """
    texts: dict[Path, bytes] = {}
    _gather(script, texts)
    if all(text.endswith(b"\n") for text in texts.values()):
        return script
    copies = {path: folder / str(index) / path.name for index, path in enumerate(texts)}
    for path, copy in copies.items():
        copy.parent.mkdir()
        copy.write_bytes(_moved(texts[path], path, copies) + b"\n")
    return next(iter(copies.values()))


def _gather(script: Path, texts: dict[Path, bytes]) -> None:
    texts[script] = read_bytes(script, MAX_BYTES)
    for named in _NAMED_FILE.finditer(texts[script]):
        path = _beside(script, named[3])
        is_script = named[1] == b"Include" or path.suffix.lower() == ".geo"
        if is_script and path not in texts and os.path.isfile(path):
            _gather(path, texts)


def _beside(script: Path, name: bytes) -> Path:
    return Path(os.path.realpath(script.parent / os.fsdecode(name)))


def _moved(text: bytes, script: Path, copies: dict[Path, Path]) -> bytes:
    def in_full(named: re.Match[bytes]) -> bytes:
        path = _beside(script, named[3])
        return named[1] + named[2] + _quoted(copies.get(path, path).as_posix())

    folder = _quoted(f"{script.parent.as_posix()}/")
    return re.sub(rb"\bCurrentDir(ectory)?\b", lambda _: folder, _NAMED_FILE.sub(in_full, text))


def _quoted(path: str) -> bytes:
    return b'"' + os.fsencode(path) + b'"'


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


GEOMETRY_WORDS = _words("""
    Point Line Curve Spline BSpline Bezier Nurbs Knots Order Circle Ellipse Wire Loop Surface Plane
    Ruled Volume Physical Compound Disk Rectangle Box Block Sphere Cylinder Cone Torus Wedge
    ThruSections Fillet Chamfer Using In SetFactory BooleanUnion BooleanDifference
    BooleanIntersection BooleanFragments Intersect Split Translate Rotate Dilate Symmetry Affine
    Duplicata Extrude Layers Boundary CombinedBoundary OrientedBoundary OrientedCombinedBoundary
    PointsOf Parent BoundingBox Delete Recursive Coherence Physicals Embedded Hide Show
    Mesh MeshSize MeshAlgorithm MeshSizeFromBoundary Characteristic Length Transfinite Progression
    Bump Beta Left Right Alternate AlternateLeft AlternateRight Recombine Smoother Reverse
    ReverseMesh Periodic RefineMesh RecombineMesh OptimizeMesh SetOrder PartitionMesh
    RenumberMeshNodes RenumberMeshElements Field Background
    Attractor Ball BoundaryLayer Constant Curvature Distance Extend Frustum Gradient Laplacian
    MathEval MathEvalAniso Mean MinAniso Restrict Threshold
    newp newl newc newll newcl news newsl newv newreg newf
    If ElseIf Else EndIf For EndFor Macro Function Return Call Exists List LinSpace LogSpace Unique
    Pi Abs Acos Asin Atan Atan2 Ceil Cos Cosh Exp Fabs Floor Fmod Hypot Log Log10 Max Min Modulo
    Round Sin Sinh Sqrt Tan Tanh ArcCos ArcSin ArcTan Str StrCat
    Closest Mass CenterOfMass Sewing ThickSolid
    DefineConstant DefineNumber Name Label Help Step Choices Units Visible ReadOnly
""")
GENERAL_OPTIONS = _words("NumThreads Terminal Verbosity ExpertMode")
MESSAGES = _words("Printf Warning")
FILE_WORDS = _words("Include Merge ShapeFromFile")
# These would be harmless with the prefix. They are listed so that a refusal can name them.
COMMANDS = _words("""
    System SystemCall NonBlockingSystemCall OnelabRun Save Print CreateDir Exit Plugin Solver
    ExternalProcess Structured CommandLine StringToName S2N ListFromFile GetEnv
""")

_TOKEN = re.compile(
    r"""(?P<gap>[ \t\r\n\f]+|//[^\n]*|/\*.*?\*/)
    |(?P<text>"[^"\n]*"|'[^'\n]*')
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<word>[A-Za-z_][A-Za-z0-9_]*)
    |(?P<sign>[-+*/<>=!]=|\+\+|--|&&|\|\||>>|(?!/\*)[-+*/%^<>=!?:;,.#~&|()\[\]{}])
    |(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)
# gmsh skips a branch or a macro by searching the raw text, and runs whatever follows one of these.
_ENDS_A_SKIP = re.compile("EndIf|Else|EndFor|Return")
_UNSAFE_IN_TEXT = re.compile(r"[\x00-\x1f\\]")
_NUMBER_FORMAT = re.compile(r"%%|%[-+0]?[0-9]{0,2}(\.[0-9]{1,2})?[efg]")
_ASSIGNMENTS = "=", "+=", "-=", "*=", "/="


class Token(NamedTuple):
    kind: str
    text: str
    line: int


def geometry_only(script: Path, folder: Path) -> Path:
    """A copy in `folder` of the script and the files that it names. It only builds geometry."""
    sandbox = _Sandbox(folder)
    copy = sandbox.copy_of(script, ".geo")
    sandbox.check_variables()
    return copy


def in_own_words(message: str) -> str:
    """One of gmsh's messages about a copy, with the variables' own names."""
    return message.replace(PREFIX, "")


class _Sandbox:
    def __init__(self, folder: Path) -> None:
        self._folder, self._copies = folder, dict[tuple[Path, str], Path]()
        self.defined, self.used = set[str](), dict[str, tuple[Path, Token]]()

    def copy_of(self, path: Path, suffix: str) -> Path:
        if (path, suffix) not in self._copies:
            if len(self._copies) == MOST_FILES:
                raise InputError(
                    f"it names over {MOST_FILES} files. Join some of them.", code="too_large"
                )
            stem = _ENDS_A_SKIP.sub("_", re.sub(r"[^A-Za-z0-9_-]", "_", path.stem))[:80]
            copy = self._copies[path, suffix] = self._folder / f"{len(self._copies)}-{stem}{suffix}"
            if suffix == ".geo":
                copy.write_text(_Rewriter(path, self).rewritten(), encoding="utf-8", newline="\n")
            else:
                shutil.copyfile(path, copy)
        return self._copies[path, suffix]

    def check_variables(self) -> None:
        """A word that is never given a value is most likely a command that is not allowed."""
        for word, (path, token) in self.used.items():
            if word not in self.defined and re.sub(r"(_[0-9]+)+$", "", word) not in self.defined:
                _refuse(path, token, f"{word} is no variable of its own, and no word of geometry")


class _Rewriter:
    """One script's tokens, written out again on the lines that they were on."""

    def __init__(self, path: Path, sandbox: _Sandbox) -> None:
        self._path, self._sandbox, self._tokens, self._at = path, sandbox, _tokens_of(path), 0

    def rewritten(self) -> str:
        pieces, line = [], 1
        while self._at < len(self._tokens):
            token = self._take()
            pieces += ["\n" * (token.line - line), self._rewrite(token), " "]
            line = token.line
        return "".join(pieces) + "\n"

    def _take(self) -> Token:
        token = self._peek()
        self._at += 1
        return token

    def _peek(self, ahead: int = 0) -> Token:
        place = self._at + ahead
        return self._tokens[place] if 0 <= place < len(self._tokens) else Token("end", "", 0)

    def _rewrite(self, token: Token) -> str:
        if token.kind == "text":
            return self._text(token)
        if token.kind != "word":
            return token.text
        word = token.text
        if word in COMMANDS:
            _refuse(self._path, token, f"{word} can run a command, or read or write a file")
        if word in FILE_WORDS:
            return self._file(token)
        if word in MESSAGES:
            return self._message(token)
        if word == "Sprintf":
            return self._format(token)
        if self._peek(-2).text == ".":
            return self._field_option(token)
        if self._peek().text == ".":
            return self._option(token)
        return word if word in GEOMETRY_WORDS else self._variable(token)

    def _text(self, token: Token) -> str:
        inner = token.text[1:-1]
        if '"' in inner or len(inner) > 250 or _UNSAFE_IN_TEXT.search(inner):
            why = "text may hold no backslash or double quote, and at most 250 characters"
            _refuse(self._path, token, why)
        self._check_no_skip(token)
        return f'"{inner}"'

    def _check_no_skip(self, token: Token) -> None:
        if found := _ENDS_A_SKIP.search(token.text):
            _refuse(self._path, token, f"gmsh can take the {found[0]} in {token.text} as a command")

    def _variable(self, token: Token) -> str:
        self._check_no_skip(token)
        is_named = self._peek(-2).text in ("Macro", "Function", "For") or (
            self._peek(-2).text == "(" and self._peek(-3).text == "Exists"
        )
        if is_named or self._peek().text in ("=", "[", "~") or self._is_list_assigned():
            self._sandbox.defined.add(token.text)
        self._sandbox.used.setdefault(token.text, (self._path, token))
        return PREFIX + token.text

    def _is_list_assigned(self) -> bool:
        return [self._peek(ahead).text for ahead in range(3)] == ["(", ")", "="]

    def _field_option(self, token: Token) -> str:
        """No field that is allowed has an option that names a file or a command."""
        self._check_no_skip(token)
        if self._peek(-3).text != "]" or self._peek().text != "=":
            _refuse(self._path, token, f".{token.text} is no option of a mesh size field")
        return token.text

    def _option(self, group: Token) -> str:
        self._take()
        name = self._take()
        self._check_no_skip(name)
        option, is_set = f"{group.text}.{name.text}", self._peek().text in _ASSIGNMENTS
        is_allowed = group.text in ("Mesh", "Geometry") or (
            group.text == "General" and name.text in GENERAL_OPTIONS
        )
        is_size = name.text.startswith(("MeshSize", "CharacteristicLength", "Tolerance"))
        if not (is_allowed and name.kind == "word" and (is_set or is_size)):
            _refuse(self._path, group, f"{option} is no option of the geometry or the mesh")
        if name.text in COMMANDS or "Command" in name.text:
            _refuse(self._path, group, f"{option} names a command")
        if not is_set:
            return option
        sign = self._take().text
        if option == "Geometry.OCCTargetUnit" and self._peek().kind == "text":
            return f"{option} {sign}"
        return f"{option} {sign} 0 +"  # only a number can follow

    def _file(self, word: Token) -> str:
        opening, closing = ("(", ")") if word.text == "ShapeFromFile" else ("", ";")
        has_opened = not opening or self._take().text == opening
        name = self._take()
        if not (has_opened and name.kind == "text" and self._peek().text == closing):
            _refuse(self._path, word, f"{word.text} must name its file in plain quotes")
        path = Path(os.path.realpath(self._path.parent / name.text[1:-1].replace("\0", "")))
        suffix = ".geo" if word.text == "Include" else path.suffix.lower()
        if suffix not in CAD_SUFFIXES and (suffix != ".geo" or opening):
            kinds = ", ".join(CAD_SUFFIXES if opening else (".geo", *CAD_SUFFIXES))
            _refuse(self._path, word, f"{word.text} takes only {kinds}, and not {name.text}")
        if not (os.path.isfile(path) and os.access(path, os.R_OK)):
            message = f"{self._path.name}, line {word.line}: cannot read the file {path}."
            raise InputError(f"{message} Check the path.", code="unreadable_file")
        return f'{word.text} {opening} "{self._sandbox.copy_of(path, suffix).name}"'

    def _message(self, word: Token) -> str:
        """A message is left out, since nobody would see it."""
        depth = 0
        while (token := self._take()).text != ";":
            depth += (token.text == "(") - (token.text == ")")
            if token.kind == "end" or (token.text in (">", ">>") and not depth):
                _refuse(self._path, word, f"{word.text} must end in ); and may not write to a file")
        return ""

    def _format(self, word: Token) -> str:
        opening, text = self._take(), self._take()
        is_plain = opening.text in ("(", "[") and self._peek().text in (",", ")", "]")
        if not is_plain or text.kind != "text" or "%" in _NUMBER_FORMAT.sub("", text.text):
            _refuse(self._path, word, 'Sprintf must have a plain format, such as "layer %g"')
        return f"Sprintf {opening.text} {self._text(text)}"


def _tokens_of(path: Path) -> list[Token]:
    text, tokens, line = decode_text(read_bytes(path, MAX_BYTES)), [], 1
    for found in _TOKEN.finditer(text):
        token = Token(str(found.lastgroup), found[0], line)
        if token.kind == "other":
            raise InputError(
                f"{path.name}, line {line}: {token.text!r} does not belong there. Look for a quote "
                "or a comment that is not closed."
            )
        if token.kind != "gap":
            tokens.append(token)
        line += token.text.count("\n")
    return tokens


def _refuse(path: Path, token: Token, why: str) -> NoReturn:
    raise InputError(
        f"{path.name}, line {token.line}: {why}. A .geo file may only build geometry, so change "
        "that. If you trust it as you would a program, give --trust-scripts; or in Python, give "
        "load trust_scripts=True, or the file as a TrustedScript."
    )
