import errno
import fcntl
import json
import threading
import time
import uuid
from unittest.mock import Mock

import pytest

from evofuzzy.errors import EvofuzzyError, EvofuzzyWarning, InputError
from storage import lock
from storage.folder import RunFolder
from storage.lock import LEASE, RunLock, holder


@pytest.fixture(params=["disk", "object store", errno.ENOLCK, errno.ENOSYS])
def folder(request, tmp_path, monkeypatch):
    for name, seconds in ("RENEW", 0.1), ("EXPIRY", 1.0), ("SETTLE", 0.01):
        monkeypatch.setattr(lock, f"_{name}_SECONDS", seconds)
    if isinstance(request.param, int):
        monkeypatch.setattr(fcntl, "lockf", Mock(side_effect=OSError(request.param, "no locks")))
        (tmp_path / lock.LOCK).write_text("left by a killed driver")
    return RunFolder(
        f"memory://{uuid.uuid4().hex}" if request.param == "object store" else tmp_path
    )


def write_foreign_lease(folder):
    lease = {"host": "elsewhere", "process": 7, "started": 0, "token": "x", "renewed": time.time()}
    folder.write(LEASE, json.dumps(lease))


def test_one_driver_at_a_time(folder):
    with RunLock(folder), pytest.raises(InputError, match="already being run"), RunLock(folder):
        pass
    assert holder(folder) is None
    with RunLock(folder):
        assert holder(folder)


def test_a_dead_driver_on_another_host_is_waited_out(folder):
    write_foreign_lease(folder)
    with pytest.warns(EvofuzzyWarning, match="elsewhere"), RunLock(folder):
        assert holder(folder)["host"] != "elsewhere"


@pytest.mark.filterwarnings("ignore:Waiting")
def test_a_live_driver_on_another_host_keeps_its_run(folder):
    write_foreign_lease(folder)
    threading.Timer(0.3, write_foreign_lease, [folder]).start()
    with pytest.raises(InputError, match="process 7 on elsewhere"), RunLock(folder):
        pass


def test_a_driver_that_was_taken_over_stops_and_leaves_the_lease(folder):
    with RunLock(folder) as held:
        time.sleep(0.05)
        write_foreign_lease(folder)
        time.sleep(0.6)
        with pytest.raises(EvofuzzyError, match="taken over"):
            held.check()
    assert folder.read_json(LEASE)["host"] == "elsewhere"
