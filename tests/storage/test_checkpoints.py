import json
import warnings

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from evofuzzy.errors import EvofuzzyWarning
from evofuzzy.search.loop import Checkpoint
from storage.checkpoints import CheckpointStore
from storage.encoding import MANIFEST, DamagedError, decode, encode
from storage.folder import RunFolder

ARRAYS = arrays.arrays(
    st.sampled_from(["f8", "f4", "i8", "u1", "?"]), arrays.array_shapes(min_side=0, max_side=3)
)
VALUES = st.recursive(
    ARRAYS | st.floats() | st.integers() | st.text() | st.none(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("a/. "), inner, max_size=3),
    max_leaves=6,
)


@given(VALUES)
def test_any_state_comes_back_as_it_was(value):
    files, manifest = encode(Checkpoint({"value": value}, 4, 2))
    back = decode({**files, MANIFEST: manifest}.__getitem__)
    np.testing.assert_equal(back.state, {"value": value})
    assert (back.step, back.after) == (4, 2)


def test_a_changed_byte_in_any_file_is_noticed():
    files, manifest = encode(Checkpoint({"points": np.eye(2), "count": 7}, 1, 0))
    files[MANIFEST] = manifest
    for name, data in files.items():
        at = data.find(b'"count": 7') + 9 if name == MANIFEST else 3
        with pytest.raises(DamagedError):
            decode({**files, name: data[:at] + b"8" + data[at + 1 :]}.__getitem__)


def test_objects_are_refused_rather_than_pickled():
    with pytest.raises(TypeError, match="numeric"):
        encode(Checkpoint({"points": np.array([print])}, 1, 0))


@pytest.fixture
def store(tmp_path):
    store = CheckpointStore(RunFolder(tmp_path), keep=2)
    for step in range(1, 6):
        store.save("trial/search", Checkpoint({"points": np.full((2, 3), step / 2)}, step, 0))
    return store


def test_only_the_newest_are_kept(store):
    assert store.stages() == ["trial/search"]
    assert store.steps("trial/search") == [4, 5]


def test_zarr_opens_the_hierarchy_without_complaint(store, tmp_path):
    with warnings.catch_warnings(action="error"):
        root = zarr.open_group(tmp_path / "checkpoints.zarr", mode="r")
        members = dict(root.members(max_depth=None))
    assert members["trial/search/step-000005/points"][...].tolist() == [[2.5] * 3] * 2
    assert json.loads(json.dumps(dict(root.attrs))) == {"format": 1}


def test_loading_falls_back_to_the_last_whole_one(store, tmp_path):
    (tmp_path / "checkpoints.zarr/trial/search/step-000005/points/c.0.0").unlink()
    with pytest.warns(EvofuzzyWarning, match="not whole"):
        assert store.load("trial/search").step == 4


def test_pruning_leaves_alone_a_run_whose_name_fits_as_a_pattern(tmp_path):
    for name in "run1", "run[1]":
        RunFolder(tmp_path / name).write("old/file", "kept")
    RunFolder(tmp_path / "run[1]").remove("old")
    assert (tmp_path / "run1/old/file").exists() and not (tmp_path / "run[1]/old").exists()
