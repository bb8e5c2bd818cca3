"""What the simulation asks of whoever stores its runs."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

from dispatchsim.model.ledger import Ledger
from dispatchsim.model.run import Run

Progress: TypeAlias = Callable[[int, int], None]
"""Called now and then with the work done and the work in all."""


class Recorder(Protocol):
    """Stores one run as it goes."""

    @property
    def run_id(self) -> int: ...

    def append(self, ledger: Ledger) -> None:
        """Commit the next periods, all or none."""

    def finish(self, run: Run) -> None:
        """Commit the periods of `run` that are not stored yet, with its status and totals, and let go of the run.

        Called once, last, also after an interruption or a failure.
        """


class RunStore(Protocol):
    def _begin(self, run: Run) -> Recorder:
        """Store a run that has no periods yet."""
