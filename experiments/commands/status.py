"""Show a run's state, its progress and the time left."""

import shlex
from argparse import ArgumentParser, Namespace


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN")


def execute(arguments: Namespace) -> None:
    from experiments import queueing, record
    from experiments.progress import STATUS, describe
    from storage.folder import RunFolder
    from storage.lock import holder

    folder = RunFolder(arguments.run)
    record.require_run(folder)
    driver, job = holder(folder), queueing.queued_job(folder)
    in_queue = job.state() if job else None
    status = folder.read_json(STATUS) or {}
    state = status.get("state", "not started")
    if driver:
        state = "running"
    elif in_queue and state != "finished":
        state = "queued"
    elif state == "running":
        state = "interrupted"

    lines = {"state": state}
    if status and state != "finished":
        lines["progress"] = describe(status)
    if driver:
        lines["driver"] = f"process {driver['process']} on {driver['host']}"
    if job:
        lines["job"] = (
            f"{job.id} ({job.profile.scheduler}), {in_queue or 'ended'}; number {job.number}"
        )
        lines["log"] = str(queueing.log_file(folder, job.profile))
    if state == "failed":
        lines["cause"] = status["cause"]
    if status.get("failures"):
        lines["failed"] = f"{status['failures']} trial(s); results.csv has the causes"
    if state not in ("running", "queued", "finished") or "failed" in lines:
        lines["go on"] = f"evofuzzy resume {shlex.quote(str(folder))}"
    for label, text in lines.items():
        print(f"{label:<10}{text}")
