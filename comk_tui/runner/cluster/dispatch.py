"""Sending slices to checked workers only, and sending them again when those workers are gone."""

import contextlib
import threading
from collections.abc import Iterable
from concurrent.futures import Future, InvalidStateError
from dataclasses import dataclass
from typing import Any

from comk_tui.arrays import Arrays
from comk_tui.errors import ComkError, OutageError, shorten
from comk_tui.identity import code_identity
from comk_tui.runner.cluster.roster import OTHER_CODE
from comk_tui.tasks import Slice, Task, perform

_SLICE_SECONDS = 2.0  # long enough to hide the network
_TRIES = 3


@dataclass
class _Order:
    task: Task
    index: int
    state: Arrays | None
    sent: Future[Slice] | None = None
    workers: frozenset[str] = frozenset()  # those that may compute it
    losses: int = 0  # since any slice last came back


class Dispatcher:
    """Every future that it gives out ends: with a slice, or with the reason why there is none."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._orders: dict[Future[Slice], _Order] = {}
        self._workers: frozenset[str] = frozenset()
        self._failure: ComkError | None = None
        self._progressed = False
        self._lock = threading.Lock()  # never taken in a callback, which Dask's own thread runs

    def submit(self, task: Task, index: int, state: Arrays | None) -> Future[Slice]:
        future: Future[Slice] = Future()
        with self._lock:
            if self._failure:
                future.set_exception(self._failure)
                return future
            order = self._orders[future] = _Order(task, index, state)
            self._send(future, order)
        return future

    def update(self, workers: Iterable[str]) -> None:
        """Take these addresses as the workers to use, and send again what the others had."""
        from distributed import KilledWorker

        with self._lock:
            self._workers = frozenset(workers)
            progressed, self._progressed = self._progressed, False
            for future, order in list(self._orders.items()):
                if progressed:
                    order.losses = 0
                if future.done():
                    del self._orders[future]
                    if order.sent:
                        order.sent.cancel()
                    continue
                if order.sent and order.sent.done():
                    if order.sent.cancelled() or isinstance(order.sent.exception(), KilledWorker):
                        self._take_back(order)
                elif order.sent and not order.workers & self._workers:
                    self._take_back(order)
                if not order.sent:
                    self._send(future, order)

    def fail(self, error: ComkError) -> None:
        with self._lock:
            self._failure = error
            for future in self._orders:
                with contextlib.suppress(InvalidStateError):  # it has ended already
                    future.set_exception(error)

    def _take_back(self, order: _Order) -> None:
        if order.sent:
            order.sent.cancel()
        order.sent = None
        order.losses += 1
        if order.losses >= _TRIES:
            raise OutageError(
                f"the workers ended {_TRIES} times in a row before any work came back; one solve "
                "cannot be divided, so give them a longer walltime or more memory"
            )

    def _send(self, future: Future[Slice], order: _Order) -> None:
        from distributed import KilledWorker

        def pass_on(sent: Future[Slice]) -> None:
            if sent.cancelled() or isinstance(error := sent.exception(), KilledWorker):
                return  # the next update sends it again
            with contextlib.suppress(InvalidStateError):  # it is no longer wanted
                if error is None:
                    self._progressed = True
                    future.set_result(sent.result())
                else:
                    future.set_exception(as_outage(error))

        if not self._workers:
            return
        order.workers = self._workers
        try:
            executor = self._client.get_executor(pure=False, workers=sorted(order.workers))
            sent = executor.submit(_work, code_identity(), order.task, order.index, order.state)
        except Exception as error:
            raise as_outage(error) from error
        order.sent = sent
        sent.add_done_callback(pass_on)


def as_outage(error: BaseException) -> ComkError:
    if isinstance(error, ComkError):
        return error
    return OutageError(f"the cluster failed ({shorten(f'{type(error).__name__}: {error}', 300)})")


def _work(identity: str, task: Task, index: int, state: Arrays | None) -> Slice:
    if identity != code_identity():  # another worker may have taken a checked one's address
        raise OutageError(f"a worker {OTHER_CODE}")
    return perform(task, index, state, _SLICE_SECONDS)
