import numpy as np
import pandas as pd
import pytest

from evofuzzy import InputError, PublishedRegressor
from evofuzzy.fuzzy.linguistic import even_terms, wang_mendel


def values(text):
    return np.array(text.split(), float)


def hours(temperature, humidity, past):
    columns = {"temperature": temperature, "humidity": humidity, "past load": past}
    return pd.DataFrame({name: values(text) for name, text in columns.items()})


# The example of Umoh and others, from Uyo in January 2010: Table 2, and Monday in Table 1.
SUNDAY = hours(
    "25 25 23 24 24 25 24 27 28 30 32 33 34 34 33 33 30 29 28 27 26 26 24 23",
    "93 94 94 97 98 97 98 83 72 64 53 48 45 46 47 48 54 68 73 80 85 88 90 94",
    """35.4 29.8 26.3 24.2 20.1 18 20.4 23.6 23.9 25.1 26.7 26.7 27.8 27.4 27.2 26.7 20.4 21.2 23.5
    24.1 19.7 18.2 18.3 18.4""",
)
MONDAY = values(
    """30.2 29.8 29.2 29 28 28 30 40 50.8 49.9 49.5 49.8 50.3 50.8 50.8 50.3 48.6 43.8 45.7 48.7 42.4
    37.5 33.5 30.3"""
)
# Its test day: the inputs of Table 9, and the actual load of Table 10.
TEST_DAY = hours(
    "24 23 23 24 24 24 23 24 25 25 24 26 28 29 30 31 30 29 29 28 26 25 24",
    "90 94 95 96 98 98 88 80 74 64 57 47 44 37 34 38 47 53 68 69 67 72 75",
    """35.4 29.8 26.3 24.2 20.1 18 20.4 23.6 23.9 25.1 26.7 27.8 27.4 27.4 27.2 26.7 20.4 21.2 23.5
    24.1 19.7 18.2 18.3""",
)
ACTUAL = values(
    """26.8 25.2 23.9 22.3 21.9 22 20.2 20.1 24.7 24.2 18.4 20.1 21.6 25.6 28.2 24.9 17.2 16.1 22.6
    22.9 15 12.1 11.9"""
)
# Tables 4 to 7: centres, upper widths and lower widths.
SHAPES = {
    "temperature": ("7 15 25 35 42", "2 2.2 3 2 2", "1 1.2 1.5 1 1"),
    "humidity": ("12 28 50 70 88", "4 5 6 5 4", "2 3 4 3 2"),
    "past load": ("8 17 25 36 47", "2.3 2.5 2.3 3 2.3", "1.3 1.3 1 1.5 1"),
    "output": ("8 16 27 40 52", "2.3 2.8 2.9 3 3", "1 1.1 1.2 1.5 1.5"),
}
TERMS = [
    {"variable": variable, "name": name, "centre": c, "upper_width": u, "lower_width": w}
    for variable, shape in SHAPES.items()
    for name, c, u, w in zip(["vlow", "low", "mod", "high", "vhigh"], *map(values, shape))
]


def fitted(method="mamdani", **settings):
    model = PublishedRegressor(method, {"terms": TERMS, **settings}, random_state=0)
    return model.fit(SUNDAY, MONDAY)


def mape(model, X, y):
    return 100 * np.mean(np.abs(model.predict(X) / y - 1))


def test_the_papers_terms_fit_its_training_day_and_the_network_fits_it_better():
    plain, neural = fitted(), fitted("mamdani-neural", epochs=300)
    constant = 100 * np.mean(np.abs(MONDAY.mean() / MONDAY - 1))
    assert mape(neural, SUNDAY, MONDAY) < mape(plain, SUNDAY, MONDAY) < constant


def test_the_papers_test_day_is_out_of_reach_of_its_training_day():
    # Every learnt rule ends in a term from 27 MW up, and the test day averages 21 MW.
    assert fitted().predict(TEST_DAY).min() > 26
    assert mape(fitted(), TEST_DAY, ACTUAL) > 30


def test_the_papers_sixth_rule_gives_the_27_mw_of_its_first_test_hour():
    rule = "IF temperature is mod and humidity is mod and past load is mod THEN output is mod"
    assert fitted(rules=[rule], learnt_rules=0).predict(TEST_DAY[:1]) == pytest.approx([27.0])


def test_type_1_is_the_firing_weighted_mean_of_the_consequents():
    rules = ["if past load is low then low", "if past load is mod then high"]
    model = fitted("mamdani-type1", rules=rules, learnt_rules=0)
    firings = np.exp(-0.5 * ((TEST_DAY[["past load"]].to_numpy() - [17, 25]) / [1.9, 1.65]) ** 2)
    assert model.predict(TEST_DAY) == pytest.approx(firings @ [16, 40] / firings.sum(axis=1))


def test_a_written_rule_replaces_the_learnt_ones_that_it_covers():
    first, *rest = fitted(rules=["if humidity is vhigh then vlow"]).model_.describe(list(SUNDAY))
    assert first == {
        "when": "when humidity is vhigh (about 88)",
        "then": "the load is vlow (about 8)",
    }
    assert rest and not any("humidity is vhigh" in rule["when"] for rule in rest)


def test_wang_mendel_gives_each_seen_cell_the_term_of_its_mean():
    terms = [even_terms(np.array([0.0, 2.0]), 3, 0.5)] * 2
    X, y = np.array([[2.0], [0.0], [0.1], [0.0]]), np.array([0.1, 2.0, 0.0, 1.0])
    assert wang_mendel(X, y, terms) == [[0, 1], [2, 0]]


@pytest.mark.parametrize(
    ("rule", "cure"),
    [
        ("if humidity is high", "must look like"),
        ("if humidity is high and hot then low", "must look like"),
        ("if humid is high then low", "Did you mean 'humidity'"),
        ("if humidity is wet then low", "not a term of humidity"),
        ("if humidity is high and humidity is low then low", "twice"),
        ("if humidity is high then enormous", "not a term of the output"),
    ],
)
def test_a_faulty_rule_is_told_its_cure(rule, cure):
    with pytest.raises(InputError, match=cure):
        fitted(rules=[rule])
