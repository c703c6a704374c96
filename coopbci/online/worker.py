"""Fits models in another process, so that the node goes on reading its headsets.

A thread would hold the interpreter's lock, and datagrams would be lost. The process also takes the
solver's memory away with it.
"""

import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from coopbci.errors import InputError
from coopbci.language import N_
from coopbci.system import log
from coopbci.system.processes import ChildProcess, Pipes, run_as_child

T = TypeVar("T")


class Worker:
    """Runs one job at a time. Its process lives while any user holds it."""

    def __init__(self) -> None:
        self._users: set[object] = set()
        self._child: ChildProcess | None = None
        self._queue: ThreadPoolExecutor | None = None

    def submit(self, user: object, job: Callable[[], T]) -> Future[T]:
        """Run `job`, a module-level function or a partial of one."""
        self._users.add(user)
        if self._child and self._child.stopped:
            self._stop()
        if self._child is None or self._queue is None:
            self._child, self._queue = ChildProcess(__name__, "worker"), ThreadPoolExecutor(1)
        return self._queue.submit(_ask, self._child, job)

    def release(self, user: object) -> None:
        self._users.discard(user)
        if not self._users:
            self._stop()

    def _stop(self) -> None:
        if self._child and self._queue:
            self._child.process.kill()
            self._queue.shutdown()
            self._child.close()
            self._child = self._queue = None


def _ask(child: ChildProcess, job: Callable[[], T]) -> T:
    child.send((job, log.sessions()))
    if not (answers := child.receive(None)):
        raise InputError(N_("The process that fits the model stopped. Calibrate again."))
    answer: T = answers[0]
    return answer


def _serve(jobs: list[Any], owner: Pipes) -> None:
    sys.stdout = sys.stderr  # a plug-in's author may want to print
    log.start("worker")
    while jobs:
        job, sessions = jobs.pop(0)
        log.follow_sessions(sessions)
        try:
            owner.send(job())
        except InputError as error:
            owner.send(error)
        jobs = jobs or owner.receive(None)


if __name__ == "__main__":
    run_as_child(_serve)
