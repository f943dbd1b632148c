"""The Mamdani weather forecaster of Umoh, Umoeka, Ntekop and Babalola, in its three forms."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.fuzzy.linguistic import ANY, Terms, even_terms, parse_rule, place_of, wang_mendel
from evofuzzy.fuzzy.mamdani import MamdaniSystem
from evofuzzy.fuzzy.sets import GaussianSet
from evofuzzy.models.method import Learnt, Method, Table
from evofuzzy.models.rivals.network import Network
from evofuzzy.models.scaling import Scale
from evofuzzy.numerals import number
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.settings import Settings, setting

_OUTPUT = "output"
_BLOCK = 8192
_NETWORK_ROWS = 20_000
_BATCH = 64


@dataclass(frozen=True)
class Term(Settings):
    variable: str = setting("", f"an input's name, or {_OUTPUT}")
    name: str = setting("", "the word that rules use")
    centre: float = setting(0.0, "the value that fits the term best")
    upper_width: float = setting(1.0, "the deviation of the upper membership")
    lower_width: float = setting(1.0, "the deviation of the lower membership")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.variable and self.name):
            raise InputError("Each of terms needs a variable and a name.")
        self.fuzzy_set()

    def fuzzy_set(self) -> GaussianSet:
        return GaussianSet(self.centre, self.upper_width, self.lower_width)


@dataclass(frozen=True)
class MamdaniSettings(Settings):
    terms: tuple[Term, ...] = setting((), "your own terms; a variable without any gets even ones")
    even_terms: int = setting(5, "how many even terms such a variable gets", low=2, high=25)
    width: float = setting(0.6, "their upper width, as a share of their spacing", low=0.01, high=10)
    rules: tuple[str, ...] = setting((), "your own rules: if INPUT is TERM and ... then TERM")
    learnt_rules: int = setting(
        256, "the most rules to learn for what yours leave open", low=0, high=4096
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.rules or self.learnt_rules):
            raise InputError("learnt_rules is 0, so rules must hold at least one rule.")
        if len({(t.variable.casefold(), t.name.casefold()) for t in self.terms}) < len(self.terms):
            raise InputError("terms must name each term of a variable once.")


@dataclass(frozen=True)
class NeuralSettings(MamdaniSettings):
    units: int = setting(8, "hidden units of the network that reduces the type", low=1, high=1024)
    epochs: int = setting(50, "passes of back-propagation", low=1, high=100_000)
    rate: float = setting(0.02, "its learning rate", low=1e-9, high=0.1)


@dataclass(frozen=True, eq=False)
class LinguisticSystem:
    """`terms` and `rules` as in `evofuzzy.fuzzy.linguistic`. A `network` replaces Karnik-Mendel."""

    terms: Sequence[Terms]
    rules: Sequence[Sequence[int]]
    network: Network | None = None

    def __len__(self) -> int:
        return len(self.rules)

    @cached_property
    def _system(self) -> MamdaniSystem:
        sets = [list(own.values()) for own in self.terms]
        return MamdaniSystem(
            [
                ([None if t == ANY else own[t] for own, t in zip(sets, premise)], sets[-1][then])
                for *premise, then in self.rules
            ]
        )

    def strengths(self, X: Floats) -> Floats:
        """The network's inputs: every lower and then upper firing, as a share of the row's total.

        The paper also feeds it the consequents' centroids. They never change, so biases do as well.
        """
        both = np.hstack(self._system.firings(X))
        return np.where(both > 1e-30, both, 0.0) / both.sum(axis=1, keepdims=True)

    def predict(self, X: Floats) -> Floats:
        blocks = np.split(X, range(_BLOCK, len(X), _BLOCK))
        if self.network is None:
            return np.concatenate([self._system.predict(block) for block in blocks])
        return np.concatenate([self.network.predict(self.strengths(block)) for block in blocks])

    def describe(self, names: Sequence[str]) -> list[dict[str, Any]]:
        words = [
            [f"{label} (about {number(term.centre)})" for label, term in own.items()]
            for own in self.terms
        ]
        return [
            {
                "when": "when "
                + " and ".join(
                    f"{n} is {w[t]}" for n, w, t in zip(names, words, premise) if t != ANY
                ),
                "then": f"the load is {words[-1][then]}",
            }
            for *premise, then in self.rules
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "terms": [
                [[label, *astuple(term)] for label, term in own.items()] for own in self.terms
            ],
            "rules": [list(rule) for rule in self.rules],
            "network": self.network and self.network.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "LinguisticSystem":
        terms = [{label: GaussianSet(*shape) for label, *shape in own} for own in stored["terms"]]
        return cls(
            terms, stored["rules"], stored["network"] and Network.from_dict(stored["network"])
        )


def _terms(table: Table, settings: MamdaniSettings) -> list[Terms]:
    variables = [*table.names, _OUTPUT]
    given: list[dict[str, GaussianSet]] = [{} for _ in variables]
    for term in settings.terms:
        given[place_of(term.variable, variables, "a variable")][term.name] = term.fuzzy_set()
    return [
        own or even_terms(values, settings.even_terms, settings.width)
        for own, values in zip(given, [*table.X.T, table.y])
    ]


def _type1(term: GaussianSet) -> GaussianSet:
    width = (term.upper_width + term.lower_width) / 2
    return GaussianSet(term.centre, width, width)


def _fit(table: Table, settings: MamdaniSettings, type1: bool, seed: int) -> dict[str, Any]:
    terms = _terms(table, settings)
    written = [parse_rule(text, table.names, terms) for text in settings.rules]
    learnt = [
        rule
        for rule in wang_mendel(table.X, table.y, terms)
        if not any(all(a in (ANY, b) for a, b in zip(own[:-1], rule)) for own in written)
    ]
    if type1:
        terms = [{label: _type1(term) for label, term in own.items()} for own in terms]
    system = LinguisticSystem(terms, written + learnt[: settings.learnt_rules])
    if isinstance(settings, NeuralSettings):
        rows = spread_rows(len(table.y), _NETWORK_ROWS)
        strengths = system.strengths(table.X[rows])
        # One scale for all, or the firing of a rule that seldom holds would be blown up.
        spread = float(np.sqrt(strengths.var(axis=0).sum())) + 1e-6
        network = Network.trained(
            strengths,
            table.y[rows],
            Scale(strengths.mean(axis=0), np.full(strengths.shape[1], spread)),
            seed,
            hidden_layer_sizes=(settings.units,),
            solver="sgd",
            batch_size=min(_BATCH, len(rows)),
            learning_rate_init=settings.rate,
            max_iter=settings.epochs,
            n_iter_no_change=settings.epochs,
        )
        system = replace(system, network=network)
    return system.to_dict()


def learn(table: Table, settings: MamdaniSettings, seed: int, type1: bool = False) -> Plan[Learnt]:
    examples = Table(table.X, table.y, table.names)
    (stored,) = yield from gather("learn", examples, [Task(_fit, (settings, type1, seed))])
    return Learnt(LinguisticSystem.from_dict(stored))


TYPE_2 = Method(MamdaniSettings, learn, LinguisticSystem.from_dict, "weather", "none")
TYPE_1 = replace(TYPE_2, learn=partial(learn, type1=True))
NEURAL = replace(TYPE_2, settings=NeuralSettings)
