"""One analysis, at mean properties."""

from rfemkit.plugin import Estimate, LimitState, Part


class Deterministic(Part):
    """One analysis with every property at its mean."""

    def run(self, limit_state: LimitState) -> Estimate:
        if not limit_state.variables:
            return Estimate()
        return Estimate(assumptions=["The deterministic method ignores all variation."])
