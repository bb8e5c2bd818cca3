"""The public face of the stored runs and studies."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from dispatchsim.history.listing import SUMMARY_KEYS, RunFilter, When, summaries
from dispatchsim.history.loading import Id, load_run
from dispatchsim.history.location import database_at
from dispatchsim.history.recording import RunRecorder, begin_run
from dispatchsim.history.studies import STUDY_KEYS, StoredStudy, StudyStore
from dispatchsim.model.run import Run
from dispatchsim.model.scenario import Scenario

if TYPE_CHECKING:
    from pandas import DataFrame


class History:
    """The runs in an SQLite file or at a PostgreSQL URL. Nothing is created until something is stored.

    Wherever a run is asked for, give its id or "last". See docs/history.md.
    """

    def __init__(self, location: str | os.PathLike[str] = "db/runs.sqlite") -> None:
        self._database = database_at(location)
        self._studies = StudyStore(self._database)

    def __repr__(self) -> str:
        return f"History({self.location!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def location(self) -> str:
        """The file's full path, or the URL without its password."""
        return self._database.location

    def close(self) -> None:
        """Close the connections. Using the history again opens new ones."""
        self._database.close()

    def load(self, run: Id) -> Run:
        return load_run(self._database, run)

    def runs(
        self,
        *,
        scenario: str | None = None,
        optimizer: str | None = None,
        tag: str | None = None,
        status: str | None = None,
        since: When | None = None,
        until: When | None = None,
        study: int | None = None,
        feasible: bool | None = None,
        sort: str = "-id",
        limit: int | None = None,
    ) -> "DataFrame":
        """One row for each run that meets every condition, newest first. `sort="-total_cost"` descends."""
        chosen = RunFilter(scenario, optimizer, tag, status, since, until, study, feasible)
        return _frame(summaries(self._database, chosen, sort, limit), SUMMARY_KEYS)

    def studies(self) -> "DataFrame":
        """One row for each study, newest first."""
        return _frame(self._studies.summaries(), STUDY_KEYS)

    # The rest is for the simulation, the studies and the reports.

    def _begin(self, run: Run) -> RunRecorder:
        return begin_run(self._database, run)

    def _summaries(self) -> list[dict[str, Any]]:
        return summaries(self._database, RunFilter())

    def _study_summaries(self) -> list[dict[str, Any]]:
        return self._studies.summaries()

    def _begin_study(self, kind: str, scenario: Scenario, definition: dict[str, Any]) -> int:
        return self._studies.begin(kind, scenario, definition)

    def _claim_study(self, study: Id) -> None:
        self._studies.claim(study)

    def _store(self, run: Run, study: int, trial: int) -> Run:
        return self._studies.store(run, study, trial)

    def _finish_study(self, study: int, status: str) -> None:
        self._studies.finish(study, status)

    def _load_study(self, study: Id) -> StoredStudy:
        return self._studies.load(study)


def _frame(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(rows, columns=list(columns))
