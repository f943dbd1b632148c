"""Reading TOML: experiment files and cluster profiles."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from evofuzzy.errors import InputError, warn
from evofuzzy.series.reading.files import decode_text
from workers.batch.profile import SCHEDULERS, ClusterProfile

_LARGEST_FILE = 16 * 2**20
_HINTS = {
    "[“”‘’]": "It has curly quotes; use straight ones.",
    r'"[^"]*\\': "Write a Windows path in single quotes, or with forward slashes.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r"=\s*\d+,\d": "Write decimals with a point, and no thousands separators.",
    r"=\s*(?!true|false)\d*[A-Za-z]": "Put text in quotes.",
}
_FENCED = re.compile(r"\A(\s*)```\w*(.*\n)```\s*\Z", re.DOTALL)
_ODD_SPACE = re.compile(
    r"""("{3}.*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)|[\xa0\u200b\u202f]""",
    re.DOTALL,
)


def _as_typed(text: str) -> str:
    """Without what pasting adds: a Markdown fence, and odd spaces outside strings and comments."""
    return _ODD_SPACE.sub(lambda found: found[1] or " ", _FENCED.sub(r"\1\2", text))


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    text = _as_typed(decode_text(data, name))
    if b"\0" not in data and data.decode(errors="ignore").encode() != data:
        message = (
            f"{name} is not UTF-8, so its non-English letters may be misread. Save it as UTF-8."
        )
        warn(message)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        hint = next((hint for sign, hint in _HINTS.items() if re.search(sign, line)), "")
        raise InputError(f"{name} is not valid TOML: {error}: {line.strip()[:80]} {hint}") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path} is over {_LARGEST_FILE >> 20} MiB. Is it the right file?")
    if not (document := parse_toml(data, str(path))):
        raise InputError(f"{path} has no settings in it. Is it the right file?")
    return document


def find_profile(name: str) -> ClusterProfile:
    """A file; or the name of one in the user's folder of profiles; or a scheduler's defaults."""
    folder = Path(os.environ.get("XDG_CONFIG_HOME") or "~/.config").expanduser() / "evofuzzy"
    for path in Path(name).expanduser(), folder / f"{name}.toml":
        if path.is_file():
            values = read_toml(path)
            try:
                return ClusterProfile.from_mapping(values)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
    if name in SCHEDULERS:
        return ClusterProfile(scheduler=name)
    raise InputError(
        f"There is no cluster profile {name!r}. Give a TOML file, the name of one in {folder}, "
        f"or one of {', '.join(SCHEDULERS)}."
    )
