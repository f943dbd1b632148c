"""What an evolved relay's rules and footprints add as its measurements get noisier."""

from benchmarks.relays import GRIDS, cells_of, costs_of
from benchmarks.timing import Row

_NOISES = (0.001, 0.003, 0.006)
_NAMES = ("compensated", "evolved-relay-type1", "evolved-relay")


def measure(seeds: int = 3) -> list[Row]:
    cases = [(code, noise) for code in list(GRIDS)[:2] for noise in _NOISES]
    runs = {(*case, n): (n, _NAMES, {"noise": case[1]}) for case in cases for n in range(seeds)}
    single = {key: (key[2], _NAMES[2:], {"rules": 1}) for key in runs if key[1] == _NOISES[0]}
    costs = costs_of(runs)
    costs.insert(1, "--rules 1", costs_of(single)["evolved-relay"])
    return [
        {"grid": f"`{code}`", "noise": f"{noise}", **cells_of(costs.loc[code, noise])}
        for code, noise in cases
    ]
