"""A flow as a flow net, with its boundaries, and as fields on the study's mesh."""

from collections.abc import Iterator

import numpy as np
import skfem
from skfem.helpers import dot, grad

from rfemkit.plugin import Floats, FlowNet, Ints, WaterLine, WaterPicture
from rfemkit_plugins.water.seepage.flow import Moment, anisotropy
from rfemkit_plugins.water.seepage.grid import SIDES, FlowGrid


def picture_of(moment: Moment) -> WaterPicture:
    grid, is_steady = moment.flow.network.grid, len(moment.flow.history.steps) == 1
    points, pressure, velocity = grid.points + grid.origin, moment.pressure_heads, _velocity(moment)
    stream = _stream_function(grid, velocity) if is_steady else None
    net = FlowNet(points, grid.triangles, points[:, 1] + pressure, pressure, velocity, stream)
    by_node = {"head": net.head, "pressure_head": pressure, "stream_function": stream}
    fields = {name: _on_mesh(grid, one) for name, one in by_node.items() if one is not None}
    areas = grid.volumes.sum(1)
    for name, own in zip(("flow_x", "flow_y"), velocity.T, strict=True):
        fields[name] = np.bincount(grid.elements, own * areas) / np.bincount(grid.elements, areas)
    time = None if is_steady else moment.step.time
    return WaterPicture([*_lines(moment)], [*_ponds(moment)], net, fields, time)


def _velocity(moment: Moment) -> Floats:
    """In each triangle, the uniform flow that moves as much water as its links do."""
    network, soil, links = moment.flow.network, moment.flow.soil, moment.state.links
    grid, horizontal = network.grid, soil["conductivity"]
    conductivities = np.array([horizontal, horizontal / anisotropy(soil)])[:, grid.elements, None]
    gradients = links.conductivity * links.fall * ~moment.state.problem.medium.left_out
    flows = (grid.conductances * conductivities).sum(0) * gradients[network.side_links]
    sides = np.diff(grid.points[grid.triangles[:, SIDES]], axis=2)[:, :, 0]
    return (flows[..., None] * sides).sum(1) / grid.volumes.sum(1)[:, None]


def _stream_function(grid: FlowGrid, velocity: Floats) -> Floats:
    """The function whose gradient is nearest to the velocity, turned through a right angle."""
    matrix = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))).assemble(grid.basis)
    turned = skfem.LinearForm(lambda v, w: w.along * v.grad[1] - w.up * v.grad[0])
    right = turned.assemble(grid.basis, along=velocity[:, :1], up=velocity[:, 1:])
    anchors = np.unique(grid.compartments, return_index=True)[1]
    return skfem.solve(*skfem.condense(matrix, right, D=anchors))


def _on_mesh(grid: FlowGrid, values: Floats) -> Floats:
    """At the mesh's own nodes. One on a wall takes the mean of its two sides."""
    ends = values[grid.edges]
    nodes, count = grid.mesh.edges.ravel(), len(grid.mesh.points)
    sums = np.bincount(nodes, np.column_stack([ends, ends.mean(1)]).ravel(), count)
    return sums / np.maximum(np.bincount(nodes, minlength=count), 1)


def _segments(grid: FlowGrid, edges: Ints) -> Floats:
    return grid.mesh.points[grid.mesh.edges[edges, :2]]


def _lines(moment: Moment) -> Iterator[WaterLine]:
    flow, grid = moment.flow, moment.flow.network.grid
    for one in flow.boundaries.stretches:
        kind, segments = one.boundary.kind, _segments(grid, one.edges)
        if one.boundary.is_sealed:
            yield WaterLine("sealed", "sealed", segments)
        else:
            label = f"{kind} {one.level(flow.values, moment.step.time):.6g}"
            yield WaterLine("flux" if kind == "flux" else "head", label, segments)
    others = [
        WaterLine("exit", "exit face", _segments(grid, flow.boundaries.exit_edges)),
        WaterLine("drain", "drain", _segments(grid, flow.boundaries.drain_edges)),
        WaterLine("sealed", "cut-off", _segments(grid, grid.wall_edges)),
    ]
    yield from (line for line in others if len(line.segments))


def _ponds(moment: Moment) -> Iterator[Floats]:
    """The water over each edge that faces up, and is under its boundary's head."""
    flow, grid = moment.flow, moment.flow.network.grid
    for _, one in flow.boundaries.with_kind("head"):
        level = one.level(flow.values, moment.step.time)
        for ends in _segments(grid, one.edges):
            low, high = ends[np.argsort(ends[:, 1])]
            if ends[0, 0] > ends[1, 0] and low[1] < level:
                high = low + (high - low) * min(1, (level - low[1]) / max(high[1] - low[1], 1e-300))
                yield np.array([low, high, [high[0], level], [low[0], level]])
