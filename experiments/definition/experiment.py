"""An experiment file, checked and resolved: every setting of every trial."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from evofuzzy.errors import InputError, suggest
from evofuzzy.settings import Settings, setting
from experiments.definition.sweeps import Tables, Variant, expand, merged
from experiments.kinds.kind import RUN_FORMAT, Choice, Choices, Kind, Trial
from experiments.kinds.registry import KINDS

FORMAT = 1


@dataclass(frozen=True)
class RunSettings(Settings):
    """The keys at the top of an experiment file."""

    format: int = setting(FORMAT, "the version of the file's format", low=1)
    kind: str = setting("forecast", "what to do", choices=list(KINDS))
    title: str | None = setting(None, "a heading for the report of a sweep")
    seed: int = setting(0, "the random seed, unless the sweep has several", low=0, high=2**63 - 1)
    keep: int = setting(3, "checkpoints to keep of each search", low=2)
    reports: bool = setting(False, "also write a report for each trial of a sweep")


@dataclass(frozen=True)
class Case:
    labels: Mapping[str, str]
    sections: Mapping[str, Any]


@dataclass(frozen=True)
class Experiment:
    """Its trials are each case with each seed. A sweep keeps them in folders of their own."""

    settings: RunSettings
    cases: tuple[Case, ...]
    seeds: tuple[int, ...]
    is_sweep: bool
    run_format: int = RUN_FORMAT

    @property
    def kind(self) -> Kind:
        return KINDS[self.settings.kind]

    @property
    def is_often_brief(self) -> bool:
        """Whether its work should start in the driver."""
        fleets = (getattr(case.sections.get("data"), "is_fleet", False) for case in self.cases)
        return self.kind.often_brief and not any(fleets)

    def trials(self) -> dict[str, tuple[Mapping[str, str], Trial]]:
        """Each trial's labels and settings, by its name."""
        pairs = [
            (case.labels, Trial(s, case.sections, self.run_format))
            for case in self.cases
            for s in self.seeds
        ]
        return {f"trial-{number:04}": pair for number, pair in enumerate(pairs, 1)}

    def changed(self, change: Callable[[str, Settings], Settings]) -> "Experiment":
        """With `change(section, settings)` in place of the settings of each section of each case."""

        def apply(name: str, section: Any) -> Any:
            if isinstance(section, Choice):
                return Choice(section.name, change(name, section.settings))
            return change(name, section)

        cases = (
            Case(case.labels, {name: apply(name, value) for name, value in case.sections.items()})
            for case in self.cases
        )
        return dataclasses.replace(self, cases=tuple(cases))

    def to_document(self) -> Tables:
        """What `parse` takes back. A sweep is spelt out case by case."""
        tables = [plain_sections(case.sections) for case in self.cases]
        if not self.is_sweep:
            return self.settings.to_mapping() | tables[0]
        cases = [{"label": dict(case.labels), **table} for case, table in zip(self.cases, tables)]
        return self.settings.to_mapping() | {"sweep": {"seed": list(self.seeds), "case": cases}}


def plain_sections(sections: Mapping[str, Any]) -> Tables:
    return {
        name: {"name": section.name, **section.settings.to_mapping()}
        if isinstance(section, Choice)
        else section.to_mapping()
        for name, section in sections.items()
    }


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def parse(document: Mapping[str, Any], quick: bool = False) -> Experiment:
    """Check a document. With `quick`, its `[quick]` table overrides the rest."""
    if isinstance(document.get("format"), int) and document["format"] > FORMAT:
        raise InputError("This experiment is in the format of a newer evofuzzy. Upgrade to run it.")
    top = [field.name for field in dataclasses.fields(RunSettings)]
    settings = RunSettings.from_mapping({key: document[key] for key in top if key in document})
    kind = KINDS[settings.kind]
    base = {key: value for key, value in document.items() if key not in top}
    _check_tables(base, kind, also=["sweep", "quick"], top=top)
    overrides = base.pop("quick", {})
    _check_tables(overrides, kind, also=["sweep"])
    overrides = dict(overrides) if quick else {}
    sweep = {**base.pop("sweep", {}), **overrides.pop("sweep", {})}
    is_sweep = bool(sweep)
    seeds = _seeds(sweep.pop("seed", [settings.seed]))
    variants = expand(sweep, kind.sections, len(seeds))
    for variant in variants:
        _check_tables(variant.changes, kind)
    cases = _cases(kind, base, variants, overrides)
    return Experiment(settings, cases, seeds, is_sweep)


def _check_tables(tables: Tables, kind: Kind, also: Any = (), top: Any = ()) -> None:
    known = [*kind.sections, *also]
    for key, value in tables.items():
        if key not in known:
            raise InputError(
                f"{key} is not a section or key here. {_cure(key, kind, [*known, *top])}"
            )
        if not isinstance(value, Mapping):
            named = isinstance(kind.sections.get(key), Choices)
            example = f" and under it name = {json.dumps(str(value))}" if named else ""
            raise InputError(f"{key} must be a table: write [{key}]{example}.")


def _cure(key: str, kind: Kind, known: list[str]) -> str:
    for name, declared in kind.sections.items():
        if isinstance(declared, Choices):
            usual = declared.default if isinstance(declared.default, str) else declared.example
            if not usual:
                continue
            declared = declared.settings_of(usual)
        if key in _keys(declared):
            return f"It belongs under [{name}]."
    return suggest(key, known)


def _keys(settings: type[Settings]) -> set[str]:
    return {field.name for field in dataclasses.fields(settings)}


def _seeds(values: Any) -> tuple[int, ...]:
    if not isinstance(values, list) or not values:
        raise InputError("sweep.seed must be a list of seeds, such as [0, 1, 2].")
    seeds = tuple(RunSettings.from_mapping({"seed": seed}, "sweep").seed for seed in values)
    if len(set(seeds)) < len(seeds):
        raise InputError("sweep.seed has the same seed twice.")
    return seeds


def _cases(
    kind: Kind, base: Tables, variants: list[Variant], overrides: Tables
) -> tuple[Case, ...]:
    """A key that is given for all cases goes to those methods that have it, if any does."""
    built: list[dict[str, Any]] = [{} for _ in variants]
    for name, declared in kind.sections.items():
        tables = [merged(merged(base, v.changes), overrides).get(name, {}) for v in variants]
        if not isinstance(declared, Choices):
            for sections, table in zip(built, tables):
                sections[name] = declared.from_mapping(table, name)
            continue
        default = declared.default
        methods = [
            table.get("name", default if isinstance(default, str) else default(sections))
            for sections, table in zip(built, tables)
        ]
        classes = [declared.settings_of(method) for method in methods]
        somewhere = set().union(*map(_keys, set(classes)))
        for sections, table, method, settings, variant in zip(
            built, tables, methods, classes, variants
        ):
            foreign = somewhere - _keys(settings) - _own_keys(variant, name)
            values = {key: table[key] for key in table if key != "name" and key not in foreign}
            sections[name] = Choice(method, settings.from_mapping(values, name))
    return tuple(Case(variant.labels, sections) for variant, sections in zip(variants, built))


def _own_keys(variant: Variant, section: str) -> set[str]:
    return set(variant.changes.get(section, {}))
