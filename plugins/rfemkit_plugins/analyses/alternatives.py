"""Other ways to model the collapse of a site, each as a phrase and its settings."""

from rfemkit.plugin import Site
from rfemkit_plugins.loads.footing import Footing
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb


def alternatives(site: Site, has_within: bool, has_skin: bool) -> dict[str, dict[str, object]]:
    tension = "if the soil carried tension" if site.tension_cutoff else "if the soil could crack"
    found: dict[str, dict[str, object]] = {tension: {"tension_cutoff": not site.tension_cutoff}}
    frictional = {
        f'materials."{name}".dilation_angle': one.is_associated()
        for name, one in site.materials.items()
        if isinstance(one, MohrCoulomb) and not one.is_zero("friction_angle")
    }
    if frictional and all(frictional.values()):
        found["with no dilation"] = dict.fromkeys(frictional, 0)
    elif frictional:
        found["with full dilation"] = dict.fromkeys(frictional)
    for index, load in enumerate(site.loads):
        if isinstance(load, Footing):
            phrase = "if the footing were propped" if load.free else "if the footing were free"
            found[phrase] = {f"loads.{index}.free": not load.free}
    if has_within:
        found["if any ground could fail"] = {"analysis.within": None}
    if has_skin:
        found["without the skin"] = {"analysis.skin": None}
    return found
