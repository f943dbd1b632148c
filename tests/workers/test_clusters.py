import os
import time

import pytest
from distributed import Client, LocalCluster

from evofuzzy.errors import InputError
from evofuzzy.search.loop import drive
from evofuzzy.search.pool import ExecutorLostError, Pool
from evofuzzy.search.protocol import Task, gather
from workers import clusters
from workers.clusters import Place, connect
from workers.watching import Listener


def test_a_worker_of_another_version_is_refused_whenever_it_joins():
    def pose_as_older():
        import evofuzzy

        evofuzzy.__version__ = "0.0.1"

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **loopback) as cluster, Client(cluster) as client:
        client.run(pose_as_older)
        place = Place(scheduler=cluster.scheduler_address)
        with pytest.raises(InputError, match=r"has evofuzzy 0\.0\.1"), connect(place, Listener()):
            pass
        with pytest.raises(ExecutorLostError, match=r"has evofuzzy 0\.0\.1"):
            drive(gather("powers", 2, [Task(pow, (3,))]), Pool(client))


@pytest.mark.parametrize("workers", [-1, 10**6])
def test_an_impossible_count_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="workers must be"):
        Place(workers)


def test_late_workers_start_only_for_work_that_turns_out_long(monkeypatch):
    def where(seconds):
        time.sleep(seconds)
        return os.getpid()

    monkeypatch.setattr(clusters, "_PATIENCE_SECONDS", 0.5)
    with connect(Place(), Listener(), late=True) as pool:
        assert drive(gather("brief", 0, [Task(where, ())] * 3), pool) == [os.getpid()] * 3
        first, *later = drive(gather("long", 0.6, [Task(where, ())] * 3), pool)
    assert first == os.getpid() and first not in later
