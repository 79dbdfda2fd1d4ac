"""Seepage: the flow of groundwater, solved on the study's own mesh."""

from rfemkit.plugin import Site
from rfemkit_plugins.water.seepage.arguments import SeepageArguments
from rfemkit_plugins.water.seepage.prepared import PreparedSeepage


class Seepage(SeepageArguments):
    """Groundwater that flows by Darcy's law, steadily or in time. Each material needs conductivity.

    Ground that no boundary covers is an exit face. The rest of the outline is sealed.

    Parameters
    ----------
    unit_weight
        The weight of water per unit volume, such as 9.81 kN/m3.
    boundaries
        The stretches of the outline that have a head, a flux or a pressure.
    cutoffs
        Thin walls that no water crosses, each a polyline or a named curve. They have no strength.
    drains
        Lines inside the section that carry off any water that reaches them, given likewise.
    times
        The moments to assess, beside the corners of every schedule. Flow starts at time 0.
    initial
        The water at time 0. By default, the flow starts steady under the boundaries of that time.
    step_tolerance
        The error allowed in one time step, as a share of the change since the start.
    """

    def prepare_pressure(self, site: Site) -> PreparedSeepage:
        return PreparedSeepage(self, site)
