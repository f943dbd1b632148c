"""Try voltage controllers side by side on one network and one set of profiles."""

from functools import partial
from typing import Any

from evofuzzy.search.protocol import Plan
from evofuzzy.tables import to_csv, to_json, to_text
from evofuzzy.voltage.studies import preparation
from evofuzzy.voltage.studies.comparison import Comparison, comparing
from experiments.kinds.kind import Kind, Trial
from experiments.reports.outcome import Outcome

_ALWAYS_SHOWN = ("cost", "tap_operations", "violating_steps", "lowest_voltage", "highest_voltage")
_SHOWN_IF_ANY = (
    "capacitor_operations",
    "curtailed_mwh",
    "demand_moved_mwh",
    "diverged_steps",
    "avoidable_steps",
    "losses_mwh",
)


def _files(found: Comparison) -> dict[str, str]:
    files = {
        "steps.csv": to_csv(found.steps.swaplevel().reset_index()),
        "metrics.json": to_json({name: result.figures for name, result in found._results.items()}),
        "buses.csv": to_csv(found.buses.reset_index()),
        "branches.csv": to_csv(found.branches.reset_index()),
    }
    if (relays := found.relays) is not None:
        files["relays.csv"] = to_csv(relays.reset_index())
    if found.rules:
        files["rules.txt"] = "\n".join(
            "\n".join([name, *text, ""]) for name, text in found.rules.items()
        )
    return files | ({} if found.front is None else {"front.csv": to_csv(found.front)})


def prepare(trial: Trial) -> Plan[Outcome]:
    prepared = preparation.prepare(trial.sections, trial.seed)

    def plan() -> Plan[Outcome]:
        from experiments.reports.voltage import render

        found = yield from comparing(prepared)
        rows: list[dict[str, Any]] = [
            {"controller": name, **result.figures} for name, result in found._results.items()
        ]
        columns = ["controller", *_ALWAYS_SHOWN]
        columns += [key for key in _SHOWN_IF_ANY if any(row.get(key) for row in rows)]
        shown = [{key: row[key] for key in columns} for row in rows]
        summary = f"{found.about}\n\n{to_text(shown)}"
        return Outcome(rows, summary, _files(found), partial(render, found, shown))

    return plan()


KIND = Kind(preparation.SECTIONS, prepare)
