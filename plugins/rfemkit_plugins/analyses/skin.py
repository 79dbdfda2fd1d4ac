"""A way to look past the shallow slides of a cohesionless face."""

from dataclasses import replace

from rfemkit.fem import Ground, Mesh
from rfemkit.plugin import Bools, InputError, Part, Positive


class Skin(Part):
    """Cohesion added near the ground, so that an analysis looks past shallow slides.

    Parameters
    ----------
    depth
        It goes in every element whose centroid is within this depth of the ground.
    cohesion
        How much is added, as a stress.
    """

    depth: Positive
    cohesion: Positive

    def elements(self, mesh: Mesh) -> Bools:
        shallow = mesh.depths <= self.depth
        if not shallow.any():
            message = f"got {self.depth:g}; the shallowest centroid is at {mesh.depths.min():.3g}."
            raise InputError(f"{message} Give more.", "analysis", "skin", "depth")
        return shallow

    def strengthen(self, ground: Ground, mesh: Mesh) -> Ground:
        added, layers = self.cohesion * self.elements(mesh), []
        for layer in ground.layers:
            if added[layer.elements].any():
                if "cohesion" not in layer.values:
                    kind = type(layer.material).__name__
                    message = f"it reaches a {kind}, which has no cohesion to add to. Remove it."
                    raise InputError(message, "analysis", "skin")
                cohesion = layer.values["cohesion"] + added[layer.elements]
                layer = replace(layer, values={**layer.values, "cohesion": cohesion})
            layers.append(layer)
        return replace(ground, layers=tuple(layers))

    def describe(self) -> str:
        return (
            f"Cohesion of {self.cohesion:g} was added within {self.depth:g} of the ground, to hold "
            "shallow slides. They are left out of the result, and deep ones gain a little from it."
        )
