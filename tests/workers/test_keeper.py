"""The keeper's decisions over hours, on a made-up queue and clock."""

from collections import Counter
from types import SimpleNamespace

import pytest

from evofuzzy.search.pool import ExecutorLostError
from workers.batch import keeper as keeping
from workers.batch.keeper import Activity, Keeper
from workers.batch.profile import ClusterProfile
from workers.batch.queue import JobState
from workers.watching import UnusableClusterError


class Site:
    """Jobs have their names for ids."""

    def __init__(self, monkeypatch, log, **profile):
        self.queue, self.busy, self.connected, self.said = {}, set(), set(), []
        self.tasks, self.now, self.submitted, self.queries, self.limit, self.log = (
            8,
            0.0,
            0,
            0,
            99,
            log,
        )
        monkeypatch.setattr(keeping, "time", SimpleNamespace(monotonic=lambda: self.now))
        settings = ClusterProfile(cores=4, max_jobs=2, **profile)
        self.keeper = Keeper(settings, self, self, self.said.append, lambda _: None)

    def start(self, name):
        if len(self.queue) >= self.limit:
            raise UnusableClusterError("sbatch refused the job: QOSMaxSubmitJobPerUserLimit")
        self.queue[name], self.submitted = JobState("pending", "Priority"), self.submitted + 1
        return name

    def states(self, jobs):
        self.queries += 1
        return {job: self.queue.get(job, JobState("ended")) for job in jobs}

    def cancel(self, jobs):
        for job in jobs:
            self.queue.pop(job, None)
            self.connected.discard(job)

    def logs(self, job):
        return [self.log]

    def activity(self):
        return Activity(Counter(dict.fromkeys(self.connected, 4)), self.busy, self.tasks, 0)

    def retire(self, name):
        return True

    def passes(self, seconds, each_second=lambda: None):
        for _ in range(seconds):
            self.now += 1
            self.keeper.tick()
            each_second()
        return self.keeper.condition()


@pytest.fixture
def site(monkeypatch, tmp_path):
    (tmp_path / "log").write_text("module: command not found\n")
    return Site(monkeypatch, tmp_path / "log")


def test_waiting_jobs_keep_their_place_for_hours_and_the_queue_is_spared(site):
    site.passes(5)
    site.tasks = 1
    assert site.passes(7200) == ("queued", "2 job(s) pending (Priority)")
    assert site.submitted == 2 and site.queries < 300


def test_a_queue_that_does_not_answer_costs_no_job(site):
    site.passes(5)
    site.queue = dict.fromkeys(site.queue, JobState("unknown", "Socket timed out"))
    assert site.passes(3600).state == "unknown" and site.submitted == 2


def test_only_the_idle_job_is_released_and_another_comes_with_more_work(site):
    site.passes(5)
    site.connected, site.busy, site.tasks = set(site.queue), {"job2"}, 1
    site.passes(50)
    assert len(site.queue) == 2
    assert site.passes(600) == ("running", "4 worker(s)") and list(site.queue) == ["job2"]
    site.tasks = 8
    site.passes(2)
    assert list(site.queue) == ["job2", "job3"]


def test_jobs_that_never_connect_end_the_run_with_their_log(site):
    states = set()

    def fail():
        site.queue.clear()
        states.add(site.keeper.condition().state)

    with pytest.raises(
        ExecutorLostError, match=r"(?s)No worker could be started.*command not found"
    ):
        site.passes(200, fail)
    assert "stalled" in states and site.submitted == 10


def test_a_job_that_hangs_before_it_connects_is_replaced(site):
    site.passes(5)
    site.queue["job1"] = JobState("running")
    assert site.passes(30).state == "starting"
    site.passes(700)
    assert list(site.queue) == ["job2", "job3"] and "without connecting" in site.said[0]


def test_a_task_that_outlasts_every_job_ends_the_run(site):
    site.tasks = 1

    def live_briefly():
        if site.now % 20 == 0:
            site.cancel(list(site.connected))
        site.connected = site.busy = set(site.queue)

    with pytest.raises(ExecutorLostError, match="Raise walltime"):
        site.passes(600, live_briefly)


def test_a_later_refusal_is_said_once_and_tried_again(site):
    site.limit = 1
    assert site.passes(600).state == "queued"
    assert site.said == ["sbatch refused the job: QOSMaxSubmitJobPerUserLimit"]
    site.limit = 2
    site.passes(40)
    assert len(site.queue) == 2


def test_refusals_with_no_job_left_end_the_run(site):
    site.limit = 0
    with pytest.raises(ExecutorLostError, match="QOSMaxSubmit"):
        site.passes(600)
