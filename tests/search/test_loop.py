from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evofuzzy.search.loop import drive
from evofuzzy.search.pool import ExecutorLostError, Pool
from evofuzzy.search.protocol import Task, gather
from tests.checkpointing import resumed


def noted(calls, value):
    calls.append(value)
    return 12 // value


def dividing(calls, *values, name="divide", shared=False):
    return gather(name, calls, [Task(noted, (value,), value) for value in values], shared=shared)


def side_by_side(**plans):
    return (yield plans)


def test_results_come_in_the_order_of_their_tasks():
    with ThreadPoolExecutor(2) as executor:
        assert drive(dividing([], 1, 6, 2, 12, 3, 4), Pool(executor)) == [12, 2, 6, 1, 4, 3]


def test_shared_work_is_done_once():
    calls = []
    plan = side_by_side(a=dividing(calls, 3, shared=True), b=dividing(calls, 3, shared=True))
    assert drive(plan) == {"a": [4], "b": [4]}
    assert calls == [3]


def test_a_failed_plan_does_not_stop_its_siblings():
    calls = []
    with pytest.raises(ZeroDivisionError):
        drive(side_by_side(a=dividing(calls, 0), b=dividing(calls, 2)))
    assert calls == [0, 2]


def test_resuming_repeats_no_finished_stage():
    calls = []

    def plan():
        (first,) = yield from dividing(calls, 2, name="first")
        return (yield {"a": dividing(calls, first), "b": dividing(calls, 4)})

    assert resumed(plan) == {"a": [2], "b": [3]}
    assert calls == [2, 6, 4]


def test_a_broken_executor_is_not_blamed_on_a_task():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    with pytest.raises(ExecutorLostError):
        drive(dividing([], 1), Pool(executor))


def test_searches_that_share_the_workers_send_fewer_batches():
    pool, tasks = Pool(ThreadPoolExecutor(10)), [Task(noted)] * 40
    assert [len(pool.split(tasks, searches)) for searches in (1, 4, 30)] == [20, 5, 1]


@given(st.lists(st.floats(0, 100), min_size=1, max_size=40), st.integers(1, 8))
def test_batches_hold_each_task_once(costs, workers):
    batches = Pool(ThreadPoolExecutor(workers)).split([Task(noted, (), cost) for cost in costs])
    assert all(batches)
    assert sorted(index for batch in batches for index in batch) == list(range(len(costs)))
