"""The fuzzy kernels and the information estimates, on one thread, beside their peers."""

import sys
import tempfile
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import Row, output_of, quickest, row
from evofuzzy.arrays import Floats
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.selection.information import conditional_mutual_information, mutual_information
from evofuzzy.threads import one_thread

ROWS, INPUTS, RULES = 12_800, 8, 10


def example(rows: int = ROWS) -> tuple[TSKSystem, Floats, Floats]:
    random = np.random.default_rng(0)
    upper = random.uniform(1, 2, (RULES, INPUTS))
    centres, coefficients = random.normal(size=(2, RULES, INPUTS))
    system = TSKSystem(centres, upper, 0.7 * upper, coefficients, random.normal(size=RULES))
    return system, random.normal(size=(rows, INPUTS)), random.normal(size=rows)


def numpy_loss_and_gradient(system: TSKSystem, X: Floats, y: Floats) -> tuple[float, Floats]:
    """The same result from matrix products, in NumPy's quicker layout of one row per rule."""
    centres, widths = system.centres, (system.upper_widths, system.lower_widths)
    squares, columns = (X * X).T, X.T
    upper, lower = (
        -0.5 * w**-2 @ squares
        + centres / w**2 @ columns
        - 0.5 * ((centres / w) ** 2).sum(axis=1)[:, None]
        for w in widths
    )
    top = upper.max(axis=0)
    upper, lower = np.exp(upper - top), np.exp(lower - top)
    weights, outputs = upper + lower, system.coefficients @ columns + system.intercepts[:, None]
    total = weights.sum(axis=0)
    prediction = (weights * outputs).sum(axis=0) / total
    error = prediction - y
    slope = 2 * error / total / len(y)
    pull, by_centres, by_widths = slope * (outputs - prediction), np.zeros_like(centres), []
    for firing, width in zip((upper, lower), widths):
        pulled = firing * pull
        zeroth, first, second = pulled.sum(axis=1)[:, None], pulled @ X, pulled @ squares.T
        by_centres += (first - centres * zeroth) / width**2
        by_widths.append((second - 2 * centres * first + centres**2 * zeroth) / width**3)
    shares = slope * weights
    parts = by_centres, *by_widths, shares @ X, shares.sum(axis=1)
    return float(error @ error) / len(y), np.concatenate([part.ravel() for part in parts])


def gradient_ratios() -> tuple[float, float, float]:
    """Our time in seconds; how many times that NumPy takes; and its exponentials alone."""
    system, X, y = example()
    np.testing.assert_allclose(
        system.loss_and_gradient(X, y)[1], numpy_loss_and_gradient(system, X, y)[1], atol=1e-12
    )
    exponents, out = -np.abs(X.ravel().repeat(3)[: 2 * ROWS * RULES]), np.empty(2 * ROWS * RULES)
    with one_thread():
        ours, peer, exponentials = quickest(
            lambda: system.loss_and_gradient(X, y),
            lambda: numpy_loss_and_gradient(system, X, y),
            lambda: np.exp(exponents, out=out),
            rounds=30,
            streak=5,
        )
    return ours, peer / ours, exponentials / ours


def _in_fresh_process(code: str, **environment: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return float(output_of([sys.executable, "-c", code], NUMBA_CACHE_DIR=cache, **environment))


def _gradient_rows() -> list[Row]:
    from llvmlite.binding import get_host_cpu_features

    seconds, ratio, exponentials = gradient_ratios()
    code = "from benchmarks.kernels import gradient_ratios; print(gradient_ratios()[1])"
    # NumPy's temporaries are otherwise handed back to the system, and fault in again on each call.
    kept = _in_fresh_process(code, MALLOC_TRIM_THRESHOLD_=str(2**30), MALLOC_TOP_PAD_=str(2**28))
    features, narrow = get_host_cpu_features(), "the same: this CPU has no AVX-512"
    if features.get("avx512f"):
        flags = ",".join("+-"[not on or "avx512" in name] + name for name, on in features.items())
        narrow = f"{_in_fresh_process(code, NUMBA_CPU_FEATURES=flags):.1f} times faster"
    work, peer = "loss and gradient", "NumPy with matrix products"
    return [
        row(work, peer, f"{ratio:.1f} times faster ({1e3 * seconds:.2f} ms)"),
        row(
            work,
            "the same, with an allocator that keeps its memory",
            f"{kept:.1f} times faster",
        ),
        row(work, "NumPy's exponentials alone", f"{1 / exponentials:.2f} times their time"),
        row(f"{work}, AVX-512 off", peer, narrow),
    ]


def _pyit2fls(system: TSKSystem) -> Any:
    import pyit2fls

    peer, domain = (
        pyit2fls.IT2TSK(pyit2fls.product_t_norm, pyit2fls.max_s_norm),
        np.linspace(-9, 9, 3),
    )
    names = [f"x{column}" for column in range(INPUTS)]
    for name in names:
        peer.add_input_variable(name)
    peer.add_output_variable("y")
    for rule in range(RULES):
        parts = zip(
            names, system.centres[rule], system.upper_widths[rule], system.lower_widths[rule]
        )
        bell = pyit2fls.gaussian_mf
        sets = [
            (n, pyit2fls.IT2FS(domain, bell, [c, u, 1], bell, [c, w, 1])) for n, c, u, w in parts
        ]
        line = {"const": system.intercepts[rule], **dict(zip(names, system.coefficients[rule]))}
        peer.add_rule(sets, [("y", line)])
    return lambda x: peer.evaluate(dict(zip(names, x)))["y"]


def _prediction_rows() -> list[Row]:
    system, X, _ = example()
    peer, single = _pyit2fls(system), X[:1]
    # PyIT2FLS reduces by Karnik-Mendel, so that is what shows that it holds the same system.
    np.testing.assert_allclose(peer(X[0]), np.mean(system.interval(single)), rtol=1e-6)
    batch, one, theirs = quickest(
        lambda: system.predict(X),
        lambda: [system.predict(single) for _ in range(100)],
        lambda: [peer(x) for x in X[:100]],
        rounds=10,
    )
    return [
        row(
            "prediction, a batch",
            "PyIT2FLS",
            f"{theirs / 100 / (batch / ROWS):,.0f} times faster",
        ),
        row("prediction, one row", "PyIT2FLS", f"{theirs / one:.0f} times faster"),
    ]


def _columns(rows: int) -> tuple[Floats, Floats, Floats]:
    z, a, b = np.random.default_rng(0).normal(size=(3, rows))
    return z + a, z + 0.5 * a + b, z


def _information_rows() -> list[Row]:
    from ennemi import estimate_mi
    from sklearn.feature_selection import mutual_info_regression

    x, y, z = _columns(ROWS)
    plain, sklearn, conditional, ennemi = quickest(
        lambda: mutual_information(x, y),
        lambda: mutual_info_regression(x[:, None], y, random_state=0),
        lambda: conditional_mutual_information(x, y, z),
        lambda: estimate_mi(y, x, cond=z, max_threads=1),
    )
    return [
        row(
            "mutual information",
            "scikit-learn",
            f"{sklearn / plain:.1f} times faster",
        ),
        row(
            "conditional mutual information",
            "ennemi",
            f"{ennemi / conditional:.1f} times faster",
        ),
    ]


def _growth_rows() -> list[Row]:
    sizes = ROWS, 10 * ROWS
    works: dict[str, tuple[Any, list[Any]]] = {
        "loss and gradient": (TSKSystem.loss_and_gradient, [example(n) for n in sizes]),
        "mutual information": (mutual_information, [_columns(n)[:2] for n in sizes]),
        "conditional mutual information": (
            conditional_mutual_information,
            [_columns(n) for n in sizes],
        ),
    }
    rows = []
    for work, (function, cases) in works.items():
        small, large = quickest(*(partial(function, *case) for case in cases))
        rows.append(
            row(
                f"{work}, ten times the rows",
                "the usual size",
                f"{large / small:.1f} times",
            )
        )
    return rows


def measure() -> list[Row]:
    with one_thread():
        return [*_gradient_rows(), *_prediction_rows(), *_information_rows(), *_growth_rows()]
