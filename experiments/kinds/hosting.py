"""Find how much more solar or wind a network takes under each controller."""

from functools import partial

from evofuzzy.search.protocol import Plan
from evofuzzy.tables import to_csv, to_json, to_text
from evofuzzy.voltage.settings import HostingSettings
from evofuzzy.voltage.studies import preparation
from evofuzzy.voltage.studies.hosting import hosting, summarised
from experiments.kinds.kind import Kind, Trial
from experiments.reports.outcome import Outcome


def prepare(trial: Trial) -> Plan[Outcome]:
    prepared, settings = preparation.prepare(trial.sections, trial.seed), trial["hosting"]
    finding = hosting(prepared, settings)
    about = (
        f"MW of added {settings.source} over {settings.placements:,} placements; {prepared.about}"
    )

    def plan() -> Plan[Outcome]:
        from experiments.reports.hosting import render

        placements = yield from finding
        metrics = summarised(placements)
        rows = [
            {"controller": name, **{key: value for key, value in own.items() if key != "limits"}}
            for name, own in metrics.items()
        ]
        shown = [
            row | {"limit that binds": ", ".join(f"{k} ({n})" for k, n in own["limits"].items())}
            for row, own in zip(rows, metrics.values())
        ]
        files = {
            "placements.csv": to_csv(placements.reset_index()),
            "metrics.json": to_json(metrics),
        }
        report = partial(render, trial["network"].case, about, shown, placements)
        return Outcome(rows, f"{about}\n\n{to_text(shown)}", files, report)

    return plan()


KIND = Kind(preparation.SECTIONS | {"hosting": HostingSettings}, prepare)
