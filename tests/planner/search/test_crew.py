import multiprocessing
import os

import pytest

from planner.isolation import can_fork
from planner.search.crew import Crew

pytestmark = pytest.mark.skipif(not can_fork(), reason="needs forks")


def test_forks_give_each_ticket_its_own_answer_and_end_with_the_block():
    with Crew(lambda task: (task**2, os.getpid())) as crew:
        crew.hire(2, lambda: None)
        tickets = [crew.submit(task) for task in range(9)]
        squares, processes = zip(*map(crew.answer, reversed(tickets)), strict=True)
    assert squares == tuple(task**2 for task in reversed(range(9)))
    assert len(set(processes)) == 2
    assert os.getpid() not in processes
    assert not {child.pid for child in multiprocessing.active_children()} & set(processes)


def test_without_forks_only_what_is_wanted_is_done():
    done = []
    with Crew(lambda task: done.append(task) or task) as crew:
        tickets = [crew.submit(task) for task in "abc"]
        crew.cancel(tickets[0])
        assert crew.answer(tickets[2]) == "c"
    assert done == ["c"]


def test_the_work_of_forks_that_die_is_done_here():
    here = os.getpid()
    with Crew(lambda task: task if os.getpid() == here else os._exit(9)) as crew:
        crew.hire(2, lambda: None)
        assert [crew.answer(ticket) for ticket in [crew.submit(task) for task in range(5)]] == list(range(5))


def test_an_error_is_raised_as_if_there_were_no_forks(capfd):
    with Crew(lambda task: 1 / task) as crew:
        crew.hire(2, lambda: None)
        broken, sound = crew.submit(0), crew.submit(4)
        assert crew.answer(sound) == 0.25
        with pytest.raises(ZeroDivisionError):
            crew.answer(broken)
    assert not capfd.readouterr().err
