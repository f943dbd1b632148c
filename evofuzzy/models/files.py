"""What all model files share, and the plain one that holds a predictor alone."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.models.method import Predictor

#: The newest format of each kind of model file.
FORMATS = {"load": 2, "regression": 1, "fleet": 1}
MODEL = "model.json"
_OPENERS = {
    "fleet": "it is the index of a fleet; give the folder that holds it",
    "load": "it is a load forecaster, which `LoadForecaster.load` opens",
    "regression": "it is a plain regression, which `PublishedRegressor.load` opens in Python",
}


def model_text(kind: str, method: str, parts: Mapping[str, Any]) -> str:
    stored = {"format": FORMATS[kind], "kind": kind, "method": method, **parts}
    lines = (f"{json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in stored.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def regression_text(method: str, names: Sequence[str], predictor: Predictor) -> str:
    parts = {"inputs": list(names), "predictor": predictor.to_dict()}
    return model_text("regression", method, parts)


@contextmanager
def opened(text: str | bytes, name: str, kind: str) -> Iterator[Mapping[str, Any]]:
    """The content of the file `name`. A fault in using it within the block is blamed on the file."""
    try:
        stored = json.loads(text)
        if stored["format"] > FORMATS.get(stored.get("kind"), FORMATS[kind]):
            raise InputError("it comes from a newer evofuzzy. Upgrade to open it")
        if stored["kind"] != kind:
            raise InputError(_OPENERS[stored["kind"]])
        yield stored
    except InputError as error:
        raise InputError(f"{name} cannot be opened: {str(error).rstrip('.')}.") from None
    except (ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise InputError(f"{name} is damaged, or is no evofuzzy model ({error!r}).") from None


def read_model(path: str | os.PathLike[str]) -> tuple[bytes, str]:
    """The bytes and the name of a model file, or of the one in a run's folder."""
    file = Path(path, MODEL) if Path(path).is_dir() else Path(path)
    try:
        return file.read_bytes(), str(file)
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None


def write_model(path: str | os.PathLike[str], text: str) -> None:
    """Replace the file in one step."""
    target = Path(path)
    draft = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        draft.write_bytes(text.encode())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
