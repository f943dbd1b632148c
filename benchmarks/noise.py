"""What an evolved relay's rules and footprints add as its measurements get noisier."""

from benchmarks.relays import GRIDS, cells_of, costs_of
from benchmarks.timing import Row


def measure(seeds: int = 3) -> list[Row]:
    names, noises = ("compensated", "evolved-relay-type1", "evolved-relay"), (0.001, 0.003, 0.006)
    cases = [(code, noise) for code in list(GRIDS)[:2] for noise in noises]
    runs = {
        (*case, seed): (seed, names, {"noise": case[1]}) for case in cases for seed in range(seeds)
    }
    costs = costs_of(runs)
    single = costs_of({key: (key[2], names[2:], {"noise": key[1], "rules": 1}) for key in runs})
    costs.insert(1, "--rules 1", single["evolved-relay"])
    return [
        {"grid": f"`{code}`", "noise": f"{noise}", **cells_of(costs.loc[code, noise])}
        for code, noise in cases
    ]
