"""Forks of this process that work ahead on tasks whose answers will be wanted later."""

import multiprocessing
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Generic, TypeVar

from planner.isolation import CallFailed, isolated

_Task = TypeVar("_Task")
_Answer = TypeVar("_Answer")


class Ticket(Generic[_Task, _Answer]):
    def __init__(self, task: _Task) -> None:
        self.task = task
        self.answer: _Answer | None = None


class Crew(ExitStack, Generic[_Task, _Answer]):
    """`work` must give the same answer in any process. The forks end with the block.

    What no fork has begun, or what one failed at, is done here when it is wanted. So a fork's death costs only time,
    and an error in `work` is raised as if there were no forks.
    """

    def __init__(self, work: Callable[[_Task], _Answer]) -> None:
        super().__init__()
        self._work, self._waiting = work, deque[Ticket[_Task, _Answer]]()
        self._idle: list[Connection] = []
        self._busy: dict[Connection, Ticket[_Task, _Answer]] = {}

    def hire(self, count: int, prepare: Callable[[], object]) -> None:
        """Each fork first calls `prepare`."""
        with suppress(CallFailed, OSError):  # There is no room for another process.
            for _ in range(count):
                ours, theirs = multiprocessing.Pipe()
                self.enter_context(ours)
                with theirs:
                    self.enter_context(isolated(partial(self._serve, theirs, prepare)))
                self._idle.append(ours)

    def submit(self, task: _Task) -> Ticket[_Task, _Answer]:
        self._waiting.append(ticket := Ticket[_Task, _Answer](task))
        self._hand_out()
        return ticket

    def cancel(self, ticket: Ticket[_Task, _Answer]) -> None:
        if ticket in self._waiting:
            self._waiting.remove(ticket)

    def answer(self, ticket: Ticket[_Task, _Answer]) -> _Answer:
        self._hand_out()
        while self._busy and (ticket in self._waiting or ticket in self._busy.values()):
            ready = wait(list(self._busy))
            for fork in [fork for fork in self._busy if fork in ready]:
                own = self._busy.pop(fork)
                with suppress(EOFError, OSError):
                    own.answer = fork.recv()
                    self._idle.append(fork)
            self._hand_out()
        self.cancel(ticket)
        return self._work(ticket.task) if ticket.answer is None else ticket.answer

    def _hand_out(self) -> None:
        while self._idle and self._waiting:
            fork, ticket = self._idle.pop(), self._waiting.popleft()
            with suppress(OSError):
                fork.send(ticket.task)
                self._busy[fork] = ticket

    def _serve(self, caller: Connection, prepare: Callable[[], object]) -> None:
        with caller:
            prepare()
            while True:
                caller.send(self._work(caller.recv()))
