"""The worst arrangement of one combination: which loads help, and which fractile each input takes.

Each such choice is a switch. A switch is left in its usual position unless the other is worse,
which is found by solves on the study's own mesh.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from rfemkit.contracts.property_groups import Place, expansions_of, property_groups
from rfemkit.contracts.site import Load
from rfemkit.contracts.verification import Action, DesignState, DesignValue
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.errors import InputError, adding
from rfemkit.core.roles import with_defaults
from rfemkit.evaluation.low_fidelity import model_with_gradients
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.run_meshes import run_mesh
from rfemkit.evaluation.study_model import model_of
from rfemkit.fields.linear_maps import RecentMaps
from rfemkit.fields.systematic import PARAMETERS
from rfemkit.study.inputs import StudyInputs, study_at, with_design_values
from rfemkit.study.parameter_dependencies import Key, dependencies_of
from rfemkit.study.verifiable import WHOLE_STRENGTH, Check, action_of, strength_kinds
from rfemkit.workflows.verification.fractiles import (
    FRACTILE,
    YEARLY_FRACTILE,
    Characteristic,
    characteristic_of,
    fractile_bases,
    fractiles_of_number,
    mechanism_weights,
)

WORSE = 2e-3  # of the answer; less is within a solve's noise
SETTLED, MOST_PASSES = 5e-3, 4
WEIGHT: Key = ((), "weight")
HELPS = "helps"

Switches: TypeAlias = frozenset[Key]
"""Those that are thrown: the loads that help, and the inputs that take their lower fractile."""


class Arrangement(NamedTuple):
    """The `study` with its design values, a `model` of it, and the basis of each random input.

    `parameters` holds the characteristic values of those that were random.
    """

    study: StudyInputs
    model: Model
    bases: dict[Key, str]
    parameters: dict[str, float]


class FixedStudies:
    """A study whose random parameters each take one of their two fractiles.

    One that only sets a property's statistics or bias stays random, and counts in that property's
    fractile. One that only sets the model factor stays at its mean.
    """

    def __init__(self, study: StudyInputs, yearly: list[str]) -> None:
        self._study, self._maps, self.yearly = study, RecentMaps(), yearly
        dependencies, self._made = (
            dependencies_of(study),
            dict[Switches, tuple[StudyInputs, Model]](),
        )
        own = dependencies.used_in(*(p for p in dependencies.absolute if p[-1] != "model_factor"))
        self.values, self.bases = dict[str, list[float]](), dict[str, tuple[str, str]]()
        for name in dependencies.variables:
            given, chance = dependencies.parameters.random[name], self.chance(f"parameters.{name}")
            if given.characteristic is not None:
                self.values[name], self.bases[name] = [given.characteristic] * 2, ("given",) * 2
            elif name in own:
                self.values[name] = fractiles_of_number(given, chance)
                self.bases[name] = fractile_bases(chance)
        self._mesh = None if dependencies.changes_mesh else run_mesh(study)

    def chance(self, variable: str) -> float:
        return YEARLY_FRACTILE if variable in self.yearly else FRACTILE

    def chosen(self, switches: Switches) -> dict[str, float]:
        return {name: own[(PARAMETERS, name) not in switches] for name, own in self.values.items()}

    def at(self, switches: Switches) -> tuple[StudyInputs, Model]:
        """The latest few are kept."""
        if (key := frozenset(one for one in switches if one[0] == PARAMETERS)) not in self._made:
            chosen = self.chosen(key)
            words = ", ".join(f"{name} = {value:.4g}" for name, value in chosen.items())
            with adding(f"(In the verification, at {words}.)" if chosen else ""):
                settings = {join_key("parameters", name): value for name, value in chosen.items()}
                study = study_at(self._study, settings)
                model = model_of(study, mesh=self._mesh, maps=self._maps.for_next_model())
            self._made = dict([*self._made.items(), (key, (study, model))][-4:])
        return self._made[key]


class WorstArrangement:
    """The characteristic values follow the mechanism, and it follows them, until both settle."""

    def __init__(self, studies: FixedStudies, check: Check) -> None:
        self._studies, self._check = studies, check
        site = studies.at(frozenset())[1].site
        for name, expansion in expansions_of(site).items():
            if len(expansion.variables) > 1:
                message = "a verification takes a boundary at one level. Remove this field, and"
                remedy = "draw the top through any boreholes."
                raise InputError(
                    f"{message} {remedy}", *name.split("."), "field", code="unsupported"
                )
        self._groups = property_groups(site)
        self._kinds = {at_: strength_kinds(one.part, at_) for at_, one in self._groups.items()}
        self._actions: dict[Place, Action] = {
            ("loads", i): action_of(load, i) for i, load in enumerate(site.loads)
        }
        self._averaged: dict[Key, Characteristic] = {}

    def found(self) -> list[Arrangement]:
        """The worst; and if a load helps in it, also the one in which no load is taken to help.

        A small slide under a load reads too strong on the first mesh, so both must be refined.
        """
        switches, before = self._worst(), dict[Key, Characteristic]()
        for _ in range(MOST_PASSES):
            value, before = self._value(switches), self._averaged
            self._average(switches)
            if math.isclose(self._value(switches), value, rel_tol=SETTLED):
                break
            switches = self._worst()
        else:  # two mechanisms take turns, so the worse of their sets of values is kept
            latest, self._averaged = self._averaged, before
            worse = self._value(earlier := self._worst())
            self._averaged = latest
            if worse < self._value(switches):
                self._averaged, switches = before, earlier
        loaded = frozenset(one for one in switches if one[1] != HELPS)
        return [self._arranged(one) for one in dict.fromkeys([switches, loaded])]

    def _average(self, switches: Switches) -> None:
        """A field that this mechanism misses keeps the value that it had."""
        sampler, model = self._studies.at(switches)[1].sampler, self._arranged(switches).model
        weights = mechanism_weights(model_with_gradients(model) or model)
        self._averaged = self._averaged | {
            key: characteristic_of(sampler, index, weights[key], FRACTILE)
            for index, one in enumerate(sampler.properties)
            if (key := (one.group.place, one.key)) in weights
        }

    def _worst(self) -> Switches:
        """It descends from all switches in their usual position, and from all in the other."""
        every, values = list(self._switches()), dict[Switches, float]()

        def value(switches: Switches) -> float:
            if switches not in values:
                values[switches] = self._value(switches)
            return values[switches]

        def descended(switches: Switches) -> Switches:
            for key in every * 2:
                other = switches ^ {key}
                margin = -WORSE if key in other else WORSE / 2
                switches = other if value(other) < value(switches) * (1 + margin) else switches
            return switches

        usual, other = descended(frozenset()), descended(frozenset(every))
        return other if value(other) < value(usual) * (1 - WORSE) else usual

    def _switches(self) -> Iterator[Key]:
        check = self._check
        for place, action in self._actions.items():
            is_there = with_defaults(self._groups[place].part, Load).magnitudes()
            if is_there and check.on_load(action, True) != check.on_load(action, False):
                yield place, HELPS
        if check.on_weight(True) != check.on_weight(False):
            yield WEIGHT
        for (place, key), own in self._characteristics(frozenset()).items():
            if key not in self._kinds[place] and own.lower != own.upper:
                yield place, key
        yield from ((PARAMETERS, n) for n, own in self._studies.values.items() if own[0] != own[1])

    def _characteristics(self, switches: Switches) -> dict[Key, Characteristic]:
        sampler = self._studies.at(switches)[1].sampler
        return {
            key: self._averaged.get(key)
            or characteristic_of(sampler, index, None, self._studies.chance(one.variable.name))
            for index, one in enumerate(sampler.properties)
            if (key := (one.group.place, one.key))[0] in self._groups
        }

    def _value(self, switches: Switches) -> float:
        """The overdesign factor on the study's mesh. One that is unresolved counts as no worse."""
        arranged = self._arranged(switches)
        value = (model_with_gradients(arranged.model) or arranged.model).solve_mean().value
        threshold = arranged.study.analysis.failure_threshold(None) or 1.0
        resistance, effect = self._check.sides(value, threshold)
        return resistance / effect if effect and not math.isnan(value) else math.inf

    def _arranged(self, switches: Switches) -> Arrangement:
        (study, model), factors = self._studies.at(switches), self._check.factors
        values, bases = dict[Key, DesignValue](), dict[Key, str]()
        for key, own in self._characteristics(switches).items():
            is_upper = key not in switches and key[1] not in self._kinds[key[0]]
            values[key], bases[key] = (own.lower, own.upper)[is_upper], own.bases[is_upper]
        for key, factor, is_angle in self._factors(switches):
            values[key] = values.get(key, DesignValue())._replace(factor=factor, is_angle=is_angle)
        shear = {
            str(place[1]): factors.on_strength(kinds[WHOLE_STRENGTH])
            for place, kinds in self._kinds.items()
            if WHOLE_STRENGTH in kinds
        }
        design = DesignState(
            values, shear, self._check.on_weight(WEIGHT in switches), factors.friction
        )
        sampler = copy.copy(model.sampler)
        sampler.site = replace(model.site, design=design)
        for name, own_bases in self._studies.bases.items():
            bases[PARAMETERS, name] = own_bases[(PARAMETERS, name) not in switches]
        factored = Model(sampler.site, model.field, model.analysis, sampler=sampler)
        chosen = self._studies.chosen(switches)
        return Arrangement(with_design_values(study, design), factored, bases, chosen)

    def _factors(self, switches: Switches) -> Iterator[tuple[Key, float, bool]]:
        """What multiplies each factored property, and whether that is an angle."""
        for place, kinds in self._kinds.items():
            for name in kinds.keys() & self._groups[place].part.properties().keys():
                factor = 1 / self._check.factors.on_strength(kinds[name])
                yield (place, name), factor, kinds[name] == "friction_angle"
        for place, action in self._actions.items():
            factor = self._check.on_load(action, helps=(place, HELPS) in switches)
            for name in with_defaults(self._groups[place].part, Load).magnitudes() or ():
                yield (place, name), factor, False
