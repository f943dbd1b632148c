"""A load model's rules, as text and as table rows."""

from collections.abc import Mapping, Sequence
from typing import Any

from evofuzzy.forecasting.model import LoadModel
from evofuzzy.numerals import number

Rules = Sequence[Mapping[str, Any]]


def _by_share(rules: Rules) -> list[tuple[int, Mapping[str, Any]]]:
    return sorted(enumerate(rules, 1), key=lambda pair: -pair[1].get("share", 0.0))


def _conclusion(rule: Mapping[str, Any]) -> str:
    if "then" in rule:
        return str(rule["then"])
    return f"the load is about {number(rule['load'])}" + (
        f", {_range(rule)}" if "below" in rule else ""
    )


def _range(rule: Mapping[str, Any]) -> str:
    """In percent, unless the load is too near zero for that."""
    if 2 * max(-rule["below"], rule["above"]) < rule["load"]:
        return " to ".join(f"{100 * rule[end] / rule['load']:+.1f} %" for end in ("below", "above"))
    return " to ".join(number(rule[end], "+") for end in ("below", "above"))


def rules_text(rules: Rules, most: int | None = None) -> str:
    """The rules that cover most of the data first."""
    lines = []
    for index, rule in _by_share(rules)[:most]:
        share = f" ({100 * rule['share']:.1f} % of the data)" if "share" in rule else ""
        lines.append(f"Rule {index}{share}: {rule['when']}, {_conclusion(rule)}.")
        lines += [f"    {effect}" for effect in rule.get("effects", ())]
    return "\n".join(lines)


def rules_rows(rules: Rules) -> list[dict[str, Any]]:
    return [
        {
            "rule": index,
            "when": rule["when"],
            **({"then": rule["then"]} if "then" in rule else {"typical load": rule["load"]}),
            **({"90 % interval": _range(rule)} if "below" in rule else {}),
            **({"share (%)": round(100 * rule["share"], 1)} if "share" in rule else {}),
            **({"effects": "\n".join(rule["effects"])} if "effects" in rule else {}),
        }
        for index, rule in _by_share(rules)
    ]


def sizes_rows(model: LoadModel) -> list[dict[str, Any]]:
    """Scores are logarithms of an error, so their differences are relative."""
    best = min(size["score"] for size in model.sizes)
    return [
        {
            "rules": len(size["rules"]),
            "score": size["score"],
            "behind the best (%)": round(100 * (size["score"] - best), 1),
        }
        for size in model.sizes
    ]
