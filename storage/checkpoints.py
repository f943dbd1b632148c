"""The checkpoints of a run: a zarr hierarchy with a group for each stage, and one for each step.

The arrays of a state's archive have a group each beside the steps, which only count them.
"""

import time
from dataclasses import replace

from evofuzzy.errors import warn
from evofuzzy.search.loop import Checkpoint
from evofuzzy.search.protocol import ARCHIVE
from storage.encoding import FORMAT, MANIFEST, DamagedError, decode, encode, group_metadata
from storage.folder import RunFolder

ROOT = "checkpoints.zarr"
# Forcing every checkpoint onto the disk would take longer than a quick generation. One is forced
# this often, and is kept until the next, so a power cut costs about this much work at most.
_DURABLE_SECONDS = 20.0


class CheckpointStore:
    """Keeps the newest `keep` checkpoints of each stage, for a single writer."""

    def __init__(self, folder: RunFolder, keep: int = 3) -> None:
        self._folder = folder
        self._keep = keep
        self._groups: set[str] = set()
        self._written: dict[str, list[int]] = {}
        self._archived: dict[str, int] = {}
        self._durable: dict[str, tuple[int, float]] = {}

    def stages(self, scope: str = "") -> list[str]:
        """The keys of all stages under `scope` that have a checkpoint."""
        found = [scope.rstrip("/")] if scope and self.steps(scope.rstrip("/")) else []
        for name in self._folder.names(f"{ROOT}/{scope}"):
            if name != MANIFEST and not name.startswith(("step-", "archive-")):
                found += self.stages(f"{scope}{name}/")
        return found

    def steps(self, key: str) -> list[int]:
        """The steps at which a stage has a checkpoint, whole or not, in order."""
        names = [name.partition("step-") for name in self._folder.names(f"{ROOT}/{key}")]
        return sorted(int(step) for before, _, step in names if not before and step.isdecimal())

    def read(self, key: str, step: int) -> Checkpoint:
        """One checkpoint. Raises DamagedError unless it is whole."""
        checkpoint = self._decoded(_group(key, step))
        if ARCHIVE in checkpoint.state:
            parts = (self._decoded(_part(key, n)) for n in range(checkpoint.state[ARCHIVE]))
            checkpoint.state[ARCHIVE] = [part.state["rows"] for part in parts]
        return checkpoint

    def _decoded(self, group: str) -> Checkpoint:
        return decode(lambda name: self._folder.read(f"{group}/{name}"))

    def _write(self, group: str, checkpoint: Checkpoint, durable: bool) -> None:
        files, manifest = encode(checkpoint)
        self._folder.write_new({f"{group}/{name}": data for name, data in files.items()}, durable)
        self._folder.write(f"{group}/{MANIFEST}", manifest, durable)

    def load(self, key: str) -> Checkpoint | None:
        """A stage's newest whole checkpoint, with a warning for each newer one that is not."""
        for step in reversed(self.steps(key)):
            try:
                checkpoint = self.read(key, step)
            except DamagedError as error:
                message = f"Checkpoint {step} of {key} is not whole: {error}. Going back before it."
                warn(message)
            else:
                self._durable[key] = step, time.monotonic()
                self._archived[key] = len(checkpoint.state.get(ARCHIVE, ()))
                return checkpoint
        return None

    def save(self, key: str, checkpoint: Checkpoint) -> None:
        step, now = checkpoint.step, time.monotonic()
        if key not in self._written:
            self._begin(key, step)
        durable = now - self._durable.setdefault(key, (0, now))[1] > _DURABLE_SECONDS
        archive = checkpoint.state.get(ARCHIVE, [])
        for number in range(self._archived.get(key, 0), len(archive)):
            self._folder.remove(_part(key, number))
            self._write(_part(key, number), Checkpoint({"rows": archive[number]}, step, 0), True)
        self._archived[key] = len(archive)
        counted = checkpoint.state | (
            {ARCHIVE: len(archive)} if ARCHIVE in checkpoint.state else {}
        )
        self._write(_group(key, step), replace(checkpoint, state=counted), durable)
        if durable:
            self._durable[key] = step, now
        written = self._written[key]
        written.append(step)
        for old in written[: -self._keep]:
            if old != self._durable[key][0]:
                self._folder.remove(_group(key, old))
                written.remove(old)

    def discard(self, scope: str) -> None:
        """Delete every stage under `scope`, so that they start afresh next time."""
        for key in self.stages(scope):
            self._folder.remove(f"{ROOT}/{key}")

    def _begin(self, key: str, step: int) -> None:
        """Make the stage's groups, and drop the damaged or outdated steps from `step` on."""
        parts = [ROOT, *key.split("/")]
        for depth in range(1, len(parts) + 1):
            group = "/".join(parts[:depth])
            if group not in self._groups:
                metadata = group_metadata({"format": FORMAT} if depth == 1 else {})
                self._folder.write(f"{group}/{MANIFEST}", metadata, durable=False)
                self._groups.add(group)
        if step == 1:
            self._archived[key] = 0
        found = self.steps(key)
        for stale in reversed(found):
            if stale >= step:
                self._folder.remove(_group(key, stale))
        self._written[key] = [kept for kept in found if kept < step]


def _part(key: str, number: int) -> str:
    return f"{ROOT}/{key}/archive-{number:06}"


def _group(key: str, step: int) -> str:
    return f"{ROOT}/{key}/step-{step:06}"
