"""Meshes of volumes for tests: gmsh scripts, and the same solids made without gmsh."""

import subprocess
import sys

import meshio
import numpy as np
import skfem

import rfemkit as rf
from helpers.studies import CLASSICAL
from rfemkit_plugins import ImportedMesh

HELD = {"base": "fixed", "ends": "fixed", "sides": "roller"}
CLAY = {"unit_weight": 20, "cohesion": 40}
VOLUMES = {"foundation": 6000, "bank": 6000}

# Griffiths and Marquez's slope, 20 long, in two layers. LAYERS may make it structured.
SLOPE = """
h = 8;
Point(1) = {0, 0, 0, h}; Point(2) = {60, 0, 0, h}; Point(3) = {60, 5, 0, h};
Point(4) = {40, 5, 0, h}; Point(5) = {20, 15, 0, h}; Point(6) = {0, 15, 0, h};
Point(7) = {0, 5, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 7}; Line(5) = {7, 1};
Line(6) = {4, 5}; Line(7) = {5, 6}; Line(8) = {6, 7};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Curve Loop(2) = {6, 7, 8, -4}; Plane Surface(2) = {2};
low[] = Extrude {0, 0, 20} { Surface{1}; /*LAYERS*/ };
high[] = Extrude {0, 0, 20} { Surface{2}; /*LAYERS*/ };
Physical Volume("foundation") = {low[1]};
Physical Volume("bank") = {high[1]};
Physical Surface("base") = {low[2]};
Physical Surface("ends") = {1, 2, low[0], high[0]};
Physical Surface("sides") = {low[3], low[6], high[4]};
"""
STRUCTURED = SLOPE.replace("/*LAYERS*/", "Layers{3}; Recombine;") + "Recombine Surface{2};\n"

# The ground under a round pad of radius 1, whose centre is at the origin.
PAD = """
SetFactory("OpenCASCADE");
Box(1) = {-3, -2, -3, 6, 2, 6};
Disk(101) = {0, 0, 0, 1};
Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{101}; }
BooleanFragments{ Volume{1}; Delete; }{ Surface{101}; Delete; }
MeshSize{ PointsOf{ Volume{:}; } } = 3;
MeshSize{ Point In BoundingBox{-1.1, -0.1, -1.1, 1.1, 0.1, 1.1} } = 0.4;
Physical Surface("outside") = Surface{:};
Physical Surface("outside") -= Surface In BoundingBox{-4, -0.1, -4, 4, 0.1, 4};
"""
_SAVE = """
import gmsh, sys
gmsh.initialize()
gmsh.open(sys.argv[1])
gmsh.model.mesh.generate(3)
gmsh.write(sys.argv[2])
"""


def geo_file(folder, text):
    (folder / "solid.geo").write_text(text + "\n")
    return folder / "solid.geo"


def msh_file(folder, text):
    command = [sys.executable, "-c", _SAVE, geo_file(folder, text), folder / "solid.msh"]
    subprocess.run(command, check=True, capture_output=True)
    return folder / "solid.msh"


def study_of(geometry, soil=CLAY, names=("soil",), **more):
    """A keyword replaces one of the study's tables."""
    tables = {"analysis": "strength_reduction", **CLASSICAL, **more}
    materials = dict.fromkeys(names, soil)
    return rf.Study(geometry=ImportedMesh(**geometry), materials=materials, **tables)


def box(kind=skfem.MeshTet, counts=(3, 2, 2), sides=(3, 2, 2), jitter=0.0, seed=0):
    """A scikit-fem box with its six boundaries named, and its inner nodes moved at random."""
    mesh = kind.init_tensor(*(np.linspace(0, s, n + 1) for s, n in zip(sides, counts, strict=True)))
    points, inner = mesh.p.copy(), mesh.interior_nodes()
    moves = np.random.default_rng(seed).uniform(-jitter, jitter, (3, len(inner)))
    points[:, inner] += moves * (np.array(sides) / counts)[:, None]
    names = ("left", "right"), ("base", "top"), ("near", "far")
    return kind(points, mesh.t).with_boundaries(
        {
            name: lambda x, axis=axis, at=at: np.isclose(x[axis], at)
            for axis, pair in enumerate(names)
            for name, at in zip(pair, (0, sides[axis]), strict=True)
        }
    )


def as_meshio(mesh, move=lambda points: points):
    """A scikit-fem mesh of tetrahedra, with its boundaries as sets, and its points moved."""
    faces = [("triangle", mesh.facets[:, own].T) for own in mesh.boundaries.values()]
    sets = {
        name: [np.arange(len(own) * (block == index)) for block in range(len(faces) + 1)]
        for index, (name, own) in enumerate(mesh.boundaries.items())
    }
    return meshio.Mesh(move(mesh.p.T.copy()), [*faces, ("tetra", mesh.t.T.copy())], cell_sets=sets)


def turned(points, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return points @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
