"""What the methods infer from a variable's name, since a `Variable` does not declare it.

These rules choose where a search probes, and which form a surrogate tries. Every probe is then
solved, and every surrogate is corrected by solves.
"""


def owner(name: str) -> str:
    """The material, water or load that the variable belongs to."""
    return name.rpartition(".")[0]


def is_parameter(name: str) -> bool:
    return name.startswith("parameters.")


def is_angle(name: str) -> bool:
    """Whether it is an angle in degrees, with whose tangent the strength rises."""
    return name.endswith("_angle") and not is_parameter(name)


def is_multiplier(name: str) -> bool:
    return name.endswith((".bias", ".model_factor"))


def is_adverse(name: str) -> bool:
    """Whether it is a property of which more is usually less safe."""
    return name.endswith(("unit_weight", "pore_pressure_ratio"))
