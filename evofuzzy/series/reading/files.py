"""From what a user names to real files, and from their bytes to text. Imports nothing heavy."""

import codecs
import glob
import os
import re
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from evofuzzy.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".psv")
_DOCUMENT_SUFFIXES = (".json", ".jsonl", ".ndjson", ".xml")
BINARY_SUFFIXES = (
    ".xlsx",
    ".xlsm",
    ".xls",
    ".xlsb",
    ".ods",
    ".parquet",
    ".pq",
    ".zip",
    ".gz",
    ".bz2",
    ".xz",
)

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ABOUT_THE_DATA = re.compile(r"(read_?me|licen[cs]e|copying)\b", re.IGNORECASE)


def expand(files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files that these paths, folders and patterns stand for, each once.

    They are in the order given, and those of one folder or pattern in the order of their names.
    """
    names = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not names:
        raise InputError("No files were given. Name a file, a folder or a pattern.")
    found = {path.resolve(): path for name in names for path in sorted(_matches(os.fspath(name)))}
    return list(found.values())


def partition_of(path: Path) -> dict[str, str]:
    """The columns that a table keeps in its folders' names, as in feeder=F1/part.parquet."""
    folders = takewhile(lambda folder: "=" in folder.name, path.absolute().parents)
    pairs = (folder.name.partition("=") for folder in folders)
    return {unquote(key): unquote(value) for key, _, value in pairs}


def data_among(members: list[str]) -> list[str]:
    """Those of a folder or an archive that are worth reading.

    JSON and XML beside tables are taken to describe those, and so are left out.
    """
    members = sorted(name for name in members if not _is_litter(name))
    for suffixes in TEXT_SUFFIXES + BINARY_SUFFIXES, _DOCUMENT_SUFFIXES:
        if found := [name for name in members if name.lower().endswith(suffixes)]:
            return found
    return []


def _is_litter(name: str) -> bool:
    base = Path(name).name
    return base.startswith((".", "~$")) or "__MACOSX" in name or bool(_ABOUT_THE_DATA.match(base))


def _matches(name: str) -> list[Path]:
    if "://" in name:
        raise InputError(f"{name} is an address. Download the file and give its path.")
    if not name:
        raise InputError("A file name is empty. Name a file, a folder or a pattern.")
    path = Path(os.path.expanduser(name))
    try:
        if path.is_dir():
            inside = [each for each in path.iterdir() if each.is_file()]
            if members := data_among([each.name for each in inside]):
                return [path / member for member in members]
            partitions = [each for each in path.iterdir() if each.is_dir() and "=" in each.name]
            if partitions:
                return [file for each in partitions for file in _matches(str(each))]
            raise InputError(f"The folder {name} holds no CSV, Excel, Parquet or packed files.")
        if path.is_file():
            return [path]
        if path.exists():
            raise InputError(f"{name} is not a regular file. Save its content to a file first.")
    except OSError as error:
        raise InputError(f"{name} cannot be opened: {error.strerror}.") from None
    hits = [hit for hit in glob.glob(str(path), recursive=True) if not _is_litter(hit)]
    if not hits:
        problem = "matches no file" if re.search(r"[*?]", name) else "does not exist"
        raise InputError(f"{name} {problem}. Check the path.")
    return [member for hit in hits for member in _matches(hit)]


def find_encoding(data: bytes) -> str | None:
    """The Unicode encoding that `data` is marked with or laid out in; None for a code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            return None
    return "utf-8"


def _decode_unmarked(data: bytes) -> str:
    """Windows-1252, unless this is UTF-8 into which a few such bytes have been pasted."""
    head = data[: 2**20].decode(errors="replace")
    strays = head.count("\ufffd")
    if 2 * strays >= len(head) - len(head.encode("ascii", errors="ignore")):
        return data.decode("cp1252", errors="replace")
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"),
        data.decode(errors="surrogateescape"),
    )


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text in `data`, with "\\n" for every line end. `name` is for messages.

    A byte-order mark overrules `encoding`. Without either, what is not Unicode is taken for
    Windows-1252, in which digits and separators are those of every other code page.
    """
    found = find_encoding(data)
    marked = data.startswith(tuple(mark for mark, _ in _MARKS))
    chosen = found if marked else encoding or found
    try:
        text = data.decode(chosen) if chosen else _decode_unmarked(data)
    except LookupError:
        raise InputError(f"encoding cannot be {encoding!r}. Try cp1252 or shift_jis.") from None
    except UnicodeError:
        raise InputError(
            f"{name} is not valid {chosen} text. Save it again as UTF-8, or name its encoding."
        ) from None
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file: it holds zero bytes. Save it as UTF-8 text.")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
