"""Which workers a cluster has, and whether each may be given work."""

import time
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from comk_tui.errors import OutageError, shorten
from comk_tui.identity import NUMERICAL_LIBRARIES, code_identity

_ANSWER_SECONDS = 60
_PAUSE_SECONDS = 30.0
_TRIES = 3
_DASK = ("dask", "distributed")
OTHER_CODE = (
    "has other code than this comk; install the same comk there, and start the workers again"
)


@dataclass(frozen=True)
class Worker:
    address: str
    name: str
    threads: int
    fault: str  # why it gets no work, as the rest of a sentence about it; or empty


class Roster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked: dict[str, Worker] = {}
        self._unanswered: Counter[str] = Counter()
        self._paused_since: dict[str, float] = {}

    def check_scheduler(self) -> None:
        """It computes nothing, but it unpacks the tasks, and so needs Dask and comk too."""
        from distributed.versions import get_versions

        run = self._client.run_on_scheduler
        fault = _other_versions(run(get_versions, callback_timeout=_ANSWER_SECONDS), _DASK)
        if not fault:
            try:
                run(code_identity, callback_timeout=_ANSWER_SECONDS)
            except OSError:
                raise
            except Exception as error:  # Dask does not keep the type of an error in unpickling
                fault = _cannot_import(error)
        if fault:
            raise OutageError(f"its scheduler {fault}")

    def refresh(self) -> list[Worker]:
        """The workers that are there now. A new one is left out until it has been checked."""
        client = self._client
        try:
            facts = client.sync(client.scheduler.identity, callback_timeout=_ANSWER_SECONDS)
        except Exception as error:
            raise OutageError("the cluster failed (its scheduler no longer answers)") from error
        present = facts["workers"]
        self._checked = {key: worker for key, worker in self._checked.items() if key in present}
        if new := [address for address in present if address not in self._checked]:
            for address, fault in self._check(new).items():
                about = present[address]
                self._checked[address] = Worker(
                    address, str(about["name"]), about["nthreads"], fault
                )
        return [self._unless_paused(worker, present[key]) for key, worker in self._checked.items()]

    def _unless_paused(self, worker: Worker, about: dict[str, Any]) -> Worker:
        """Near its memory limit a worker starts no task. With none under way, that never ends."""
        busy = about["metrics"].get("task_counts", {}).get("executing")
        if worker.fault or busy or about.get("status") != "paused":
            self._paused_since.pop(worker.address, None)
            return worker
        now = time.monotonic()
        if now < self._paused_since.setdefault(worker.address, now) + _PAUSE_SECONDS:
            return worker
        return replace(worker, fault="has paused for lack of memory; give it more")

    def _check(self, addresses: list[str]) -> dict[str, str]:
        """Each worker's fault. One that is silent may only be leaving, so it is asked again."""
        from distributed.versions import get_versions

        versions = self._run(addresses, get_versions, NUMERICAL_LIBRARIES)
        identities = self._run(addresses, code_identity)
        faults = {}
        for address in addresses:
            answers = versions[address], identities[address]
            silence = next((answer for answer in answers if isinstance(answer, OSError)), None)
            if silence is None:
                faults[address] = find_fault(*answers)
                continue
            self._unanswered[address] += 1
            if self._unanswered[address] >= _TRIES:
                faults[address] = f"does not answer ({_brief(silence)}); check the network to it"
        return faults

    def _run(self, addresses: list[str], function: Any, *arguments: Any) -> dict[str, Any]:
        """What each worker returns or raises. The function travels by name, so theirs runs."""
        try:
            answers = self._client.run(
                function,
                *arguments,
                workers=addresses,
                on_error="return",
                callback_timeout=_ANSWER_SECONDS,
            )
        except OSError as error:
            return dict.fromkeys(addresses, error)
        return {address: answers.get(address, OSError("it has left")) for address in addresses}


def find_fault(versions: Any, identity: Any) -> str:
    """Judge a worker by its answers to Dask's `get_versions` and to `code_identity`."""
    if isinstance(versions, Exception):
        return f"cannot tell its versions ({_brief(versions)}); install the same Dask there"
    if fault := _other_versions(versions, _DASK):
        return fault
    if isinstance(identity, Exception):
        return _cannot_import(identity)
    if identity != code_identity():
        return _other_versions(versions, NUMERICAL_LIBRARIES) or OTHER_CODE
    return ""


def _other_versions(versions: dict[str, Any], packages: tuple[str, ...]) -> str:
    from distributed.versions import get_versions

    ours, theirs = get_versions(NUMERICAL_LIBRARIES)["packages"], versions["packages"]
    differences = [
        f"{name} {theirs.get(name) or 'missing'} (here it is {ours[name]})"
        for name in packages
        if theirs.get(name) != ours[name]
    ]
    return f"has {', '.join(differences)}; install the same versions there" if differences else ""


def _cannot_import(error: Exception) -> str:
    if f"named '{code_identity.__module__}'" in str(error):  # comk is there, but an early one
        return OTHER_CODE
    return f"cannot import comk ({_brief(error)}); install it for the Python that runs there"


def _brief(error: Exception) -> str:
    return shorten(str(error) or type(error).__name__, 200)
