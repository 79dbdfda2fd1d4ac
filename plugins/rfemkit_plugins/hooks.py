"""The names under which study files know the built-in parts."""

import rfemkit_plugins as parts
from rfemkit.plugin import hookimpl


@hookimpl
def register_geometries() -> dict[str, type]:
    return {
        "slope": parts.Slope,
        "block": parts.Block,
        "section": parts.Section,
        "mesh": parts.ImportedMesh,
    }


@hookimpl
def register_materials() -> dict[str, type]:
    return {
        "mohr_coulomb": parts.MohrCoulomb,
        "shansep": parts.Shansep,
        "anisotropic_clay": parts.AnisotropicClay,
        "hoek_brown": parts.HoekBrown,
        "power_law": parts.PowerLaw,
    }


@hookimpl
def register_distributions() -> dict[str, type]:
    return {
        "normal": parts.Normal,
        "lognormal": parts.Lognormal,
        "bounded": parts.Bounded,
        "uniform": parts.UniformDistribution,
        "triangular": parts.Triangular,
        "beta": parts.Beta,
        "truncated_normal": parts.TruncatedNormal,
        "gumbel": parts.Gumbel,
        "gev": parts.GEV,
    }


@hookimpl
def register_trends() -> dict[str, type]:
    return {"depth": parts.DepthTrend}


@hookimpl
def register_covariances() -> dict[str, type]:
    return {
        "markov": parts.Markov,
        "separable_markov": parts.SeparableMarkov,
        "gaussian": parts.Gaussian,
        "matern": parts.Matern,
    }


@hookimpl
def register_fields() -> dict[str, type]:
    return {
        "exact": parts.Exact,
        "cholesky": parts.Cholesky,
        "circulant": parts.Circulant,
        "las": parts.LAS,
    }


@hookimpl
def register_water() -> dict[str, type]:
    return {"table": parts.WaterTable, "seepage": parts.Seepage}


@hookimpl
def register_loads() -> dict[str, type]:
    return {
        "surcharge": parts.Surcharge,
        "seismic": parts.Seismic,
        "footing": parts.Footing,
        "line_load": parts.LineLoad,
    }


@hookimpl
def register_structures() -> dict[str, type]:
    return {"reinforcement": parts.Reinforcement, "pile": parts.Pile}


@hookimpl
def register_solvers() -> dict[str, type]:
    return {"limit": parts.Limit, "viscoplastic": parts.Viscoplastic}


@hookimpl
def register_analyses() -> dict[str, type]:
    return {
        "strength_reduction": parts.StrengthReduction,
        "gravity_increase": parts.GravityIncrease,
        "block_compression": parts.BlockCompression,
        "bearing_capacity": parts.BearingCapacity,
        "earth_pressure": parts.EarthPressure,
        "seepage": parts.SeepageAnalysis,
    }


@hookimpl
def register_methods() -> dict[str, type]:
    return {
        "deterministic": parts.Deterministic,
        "multilevel": parts.Multilevel,
        "monte_carlo": parts.MonteCarlo,
        "form": parts.FORM,
        "fosm": parts.FOSM,
        "extended_fosm": parts.ExtendedFOSM,
        "importance_sampling": parts.ImportanceSampling,
        "subset_simulation": parts.SubsetSimulation,
    }
