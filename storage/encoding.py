"""One checkpoint as the files of a zarr (version 3) group.

The group's `zarr.json` is also the manifest. It holds the state's plain values and a checksum of
every other file, and is itself checksummed. zarr reads a missing chunk as zeros, so nothing is
handed to it until every checksum has matched.

The files are written here, not through zarr, whose set-up for each array would take longer than a
quick generation does. zarr reads them back.
"""

import hashlib
import json
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.search.loop import Checkpoint

FORMAT = 1
MANIFEST = "zarr.json"


class DamagedError(Exception):
    """A checkpoint is not as it was written."""


def group_metadata(attributes: Mapping[str, Any]) -> bytes:
    metadata = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    return json.dumps(metadata, allow_nan=False).encode()


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _array_files(name: str, array: Any) -> dict[str, bytes]:
    if array.dtype.kind not in "biuf":
        raise TypeError(f"A checkpoint holds numeric arrays only, and {name} is {array.dtype}.")
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": array.shape,
        "data_type": array.dtype.name,
        "chunk_grid": {
            "name": "regular",
            "configuration": {"chunk_shape": [max(size, 1) for size in array.shape]},
        },
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": array.dtype.type(0).item(),
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
    }
    files = {f"{name}/zarr.json": json.dumps(metadata).encode()}
    if array.size:
        little = array.astype(array.dtype.newbyteorder("<"), copy=False)
        files[f"{name}/c{'.0' * array.ndim}"] = little.tobytes()
    return files


def encode(checkpoint: Checkpoint) -> tuple[dict[str, bytes], bytes]:
    """The arrays' files by name, and the manifest, which must be written after them."""
    files: dict[str, bytes] = {}

    def plain(value: Any, path: str) -> Any:
        if isinstance(value, np.ndarray) and value.ndim:
            name = re.sub(r"[^\w.-]", "-", path.lstrip("."), flags=re.ASCII)
            while f"{name}/zarr.json" in files:
                name += "-"
            files.update(_array_files(name, value))
            return {"$array": name}
        if isinstance(value, np.ndarray | np.generic):
            value = value.item()
        if isinstance(value, Mapping):
            return {str(key): plain(item, f"{path}.{key}") for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item, f"{path}.{index}") for index, item in enumerate(value)]
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": str(value)}
        return value

    state = plain(checkpoint.state, "")
    contents = {
        "format": FORMAT,
        "step": checkpoint.step,
        "after": checkpoint.after,
        "state": state,
        "files": {name: _checksum(data) for name, data in files.items()},
    }
    return files, group_metadata({**contents, "checksum": _checksum(json.dumps(contents).encode())})


def decode(read: Callable[[str], bytes]) -> Checkpoint:
    """The checkpoint whose files `read` returns by name. Raises DamagedError unless it is whole."""
    import zarr
    from zarr.core.buffer import default_buffer_prototype

    try:
        contents = json.loads(read(MANIFEST))["attributes"]
        if contents.pop("checksum") != _checksum(json.dumps(contents).encode()):
            raise DamagedError("its manifest has changed")
        if contents["format"] > FORMAT:
            raise InputError("These checkpoints come from a newer evofuzzy. Upgrade to open them.")
        files = {name: read(name) for name in contents["files"]}
    except InputError:
        raise
    except FileNotFoundError:
        raise DamagedError("a file is missing") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedError("its manifest cannot be read") from None
    for name, checksum in contents["files"].items():
        if _checksum(files[name]) != checksum:
            raise DamagedError(f"{name} has changed")
    buffer = default_buffer_prototype().buffer
    store = zarr.storage.MemoryStore(
        {name: buffer.from_bytes(data) for name, data in files.items()}
    )

    def restored(value: Any) -> Any:
        if isinstance(value, list):
            return [restored(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "$array" in value:
            return np.array(zarr.open_array(store, path=value["$array"], zarr_format=3)[...])
        if "$float" in value:
            return float(value["$float"])
        return {key: restored(item) for key, item in value.items()}

    return Checkpoint(restored(contents["state"]), contents["step"], contents["after"])
