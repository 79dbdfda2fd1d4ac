"""Finding plugins, and settling who has which name."""

import sys
from importlib.metadata import EntryPoint

import pytest

import rfemkit
from helpers.analyses import MeanStrength
from helpers.studies import monte_carlo, run, slope
from rfemkit.cli import main
from rfemkit.contracts.building import build
from rfemkit.contracts.registry import Offer, Registry, installed
from rfemkit_plugins import Lognormal, Normal

BUILT_IN = EntryPoint("builtin", "rfemkit_plugins.hooks", "rfemkit")
HEADER = "from rfemkit.plugin import hookimpl\nclass Mine: pass\n"


@pytest.fixture
def registry_with(tmp_path, monkeypatch):
    def make(source):
        (tmp_path / "third_party.py").write_text(HEADER + source)
        monkeypatch.syspath_prepend(tmp_path)
        return Registry([EntryPoint("a", "third_party", "rfemkit"), BUILT_IN])

    yield make
    sys.modules.pop("third_party", None)


def test_a_third_party_registers_as_the_built_ins_do(registry_with):
    registry = registry_with("@hookimpl\ndef register_methods(): return {'mine': Mine}")
    assert registry.find("method", "mine").__name__ == "Mine" and not registry.broken


@pytest.mark.parametrize(
    "source, said",
    [
        ("import not_installed", "ModuleNotFoundError"),
        ("raise SystemExit(1)", "SystemExit"),
        ("@hookimpl\ndef register_methods(): raise KeyError('oops')", "oops"),
        ("@hookimpl\ndef register_method(): return {'mine': Mine}", "register_method"),
        ("def register_methods(): return {'mine': Mine}", "@hookimpl"),
        ("@hookimpl\ndef register_methods(): return {'mine': Mine()}", "not a class"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(registry_with, source, said):
    registry = registry_with(source)
    assert (
        len(registry.broken) == 1
        and said in registry.broken[0]
        and "third_party" in registry.broken[0]
    )
    assert registry.find("method", "monte_carlo").__name__ == "MonteCarlo"
    with pytest.raises(rfemkit.InputError, match="third_party"):
        registry.find("method", "mine")


def test_a_name_that_two_plugins_claim_is_an_error(registry_with):
    registry = registry_with("@hookimpl\ndef register_fields(): return {'spectral': Mine}")
    registry.claims.append(Offer("field", "spectral", Theirs, "another (another)", "another"))
    with pytest.raises(rfemkit.InputError, match=r"claimed by .*third_party.* and another"):
        registry.find("field", "spectral")
    assert len(registry.clashes()) == 1


def test_an_object_that_does_not_fill_its_role_is_told_what_it_lacks():
    with pytest.raises(rfemkit.InputError, match="lacks from_normal, moments"):
        build("distribution", object())


class Theirs(Lognormal):
    pass


@pytest.fixture
def with_a_new_built_in(monkeypatch):
    """As if a later rfemkit had gained a distribution named gumbel."""
    registry = installed()
    new = Offer("distribution", "gumbel", Normal, "rfemkit (rfemkit_plugins.hooks)", "rfemkit")
    others = [o for o in registry.claims if o.kind is not Normal and o.name != "gumbel"]
    monkeypatch.setattr(registry, "claims", [*others, new])
    return registry


@pytest.mark.parametrize("packaged", [True, False])
def test_a_users_name_wins_over_a_new_built_ins(with_a_new_built_in, packaged, capsys):
    registry = with_a_new_built_in
    assert registry.find("distribution", "gumbel") is Normal
    if packaged:
        registry.claims.append(Offer("distribution", "gumbel", Theirs, "theirs (theirs)", "theirs"))
    else:
        rfemkit.register("distribution", "gumbel", Theirs)
    assert registry.find("distribution", "gumbel") is Theirs
    assert main(["plugins"]) == 0
    assert "the distribution 'gumbel' is that of th" in capsys.readouterr().err


def test_a_built_in_that_gave_way_is_stored_under_a_name_that_leads_back_to_it(
    with_a_new_built_in, tmp_path
):
    rfemkit.register("distribution", "gumbel", Theirs)
    soil = {"cohesion": Normal(mean=50, cov=0.2)}
    study = slope(5, soil=soil, analysis=MeanStrength(), method=monte_carlo(3))
    rfemkit.register("analysis", "mean_strength", MeanStrength)
    result = study.run(1, progress=False, out=tmp_path)
    assert result.study["materials"]["soil"]["cohesion"]["distribution"] == "rfemkit.gumbel"
    assert rfemkit.open_result(tmp_path).replay(2).outcome.value == result.values[2]


def test_a_script_cannot_take_the_name_of_an_installed_plugin(with_a_new_built_in):
    with_a_new_built_in.claims.append(Offer("distribution", "mine", Theirs, "theirs", "theirs"))
    with pytest.raises(rfemkit.InputError, match="Choose another"):
        rfemkit.register("distribution", "mine", Lognormal)


def test_a_plugin_cannot_use_the_frameworks_keys_for_its_own_ends(with_a_new_built_in):
    class Biased(Lognormal):
        bias: float = 0.0

    class Factored(MeanStrength):
        model_factor: float = 1.0

    rfemkit.register("distribution", "biased", Biased)
    with pytest.raises(rfemkit.InputError, match=r"cohesion\.bias: .* ambiguous"):
        slope(soil={"cohesion": {"distribution": "biased", "mean": 50, "cov": 0.2, "bias": 2}})
    with pytest.raises(rfemkit.InputError, match="Annotate it as ModelFactor"):
        run(slope(analysis=Factored(model_factor=2)))
