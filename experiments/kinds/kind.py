"""What a kind of experiment provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from evofuzzy.search.protocol import Plan
from evofuzzy.settings import Settings
from experiments.reports.outcome import Outcome

RUN_FORMAT = 2


@dataclass(frozen=True)
class Choice:
    """A section whose `name` key picks a method, and with it the section's other keys."""

    name: str
    settings: Any


@dataclass(frozen=True)
class Choices:
    """Declares such a section. `default` is a name, or finds one from the sections before it;
    an `example` then stands for it where those are not known.
    """

    settings_of: Callable[[str], type[Settings]]
    default: str | Callable[[Mapping[str, Any]], str]
    example: str = ""


@dataclass(frozen=True)
class Trial:
    """One combination of a sweep, checked: Settings or a Choice by section name.

    File names in it are absolute. `format` is that of its run, which a resumed one keeps.
    `folder` is the address of its results, for work whose workers write there themselves.
    """

    seed: int
    sections: Mapping[str, Any]
    format: int = RUN_FORMAT
    folder: str = ""

    def __getitem__(self, section: str) -> Any:
        return self.sections[section]


@dataclass(frozen=True)
class Kind:
    """A kind of experiment.

    `prepare` reads and checks a trial's input, raising InputError before any work starts, and
    returns the plan that does the work. Settings declared with `path=True` are the trial's input
    files, which are watched for changes. A kind that is `often_brief` starts in the driver.
    """

    sections: Mapping[str, type[Settings] | Choices]
    prepare: Callable[[Trial], Plan[Outcome]]
    often_brief: bool = False
