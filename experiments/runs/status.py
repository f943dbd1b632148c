"""What state a run is in, from its driver, its job and what it last wrote."""

import shlex

from experiments.runs import queueing
from experiments.runs.progress import STATUS, describe
from storage.folder import RunFolder
from storage.lock import holder, is_frozen

_BY_JOB = {"running": "starting", "unknown": "unknown", "broken": "stalled", "suspended": "stalled"}
_UNDER_WAY = ("queued", "starting", "running", "stalled", "unknown")


def status_lines(folder: RunFolder) -> dict[str, str]:
    """By label. The first is the `state`."""
    driver, job = holder(folder), queueing.queued_job(folder)
    in_queue = job.state() if job else None
    status = folder.read_json(STATUS) or {}
    state, workers = status.get("state", "not started"), status.get("workers") or ["running", ""]
    if driver:
        state = "stalled" if is_frozen(driver) else workers[0]
    elif in_queue and in_queue.word != "ended" and state != "finished":
        state = _BY_JOB.get(in_queue.word, "queued")
    elif state == "running":
        state = "interrupted"

    lines = {"state": state}
    if status and state != "finished":
        lines["progress"] = describe(status)
    if driver:
        lines["driver"] = f"process {driver['process']} on {driver['host']}"
        lines["driver"] += ", which has stopped responding" * is_frozen(driver)
        if workers[1]:
            lines["workers"] = workers[1]
    if job:
        lines["job"] = f"{job.id} ({job.profile.scheduler}), {in_queue}; number {job.number}"
        lines["log"] = str(queueing.log_file(folder, job.profile))
    if state == "failed":
        lines["cause"] = status["cause"]
    elif (
        job
        and state in ("not started", "interrupted")
        and (ending := queueing.log_ending(folder, job))
    ):
        lines["log ends"] = ending
    if status.get("failures"):
        lines["failed"] = f"{status['failures']} trial(s); results.csv has the causes"
    if state not in (*_UNDER_WAY, "finished") or "failed" in lines:
        lines["go on"] = f"evofuzzy resume {shlex.quote(str(folder))}"
    return lines
