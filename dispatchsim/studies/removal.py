"""Deletes a stored study with its runs."""

from sqlalchemy import delete, select

from dispatchsim.errors import InputError
from dispatchsim.history.history import History
from dispatchsim.history.loading import Id, find, found
from dispatchsim.history.scenarios import drop_scenario_if_unused
from dispatchsim.history.schema import runs, studies
from dispatchsim.history.writers import mark_abandoned


def delete_study(history: History, wanted: Id) -> int:
    """The runs go first, so a delete that is cut short leaves a study that can be resumed. Returns its id."""
    database = history._database
    with found(database, studies, wanted) as (view, row):
        study: int = row["id"]
        trials = select(runs.c.id).filter_by(study_id=study)
        run_ids = view.connection.scalars(trials).all()
    history.delete(*run_ids)
    with database.writing() as connection:
        mark_abandoned(database, connection)
        row = find(database, connection, studies, study)
        if row["status"] == "running" or connection.scalar(trials) is not None:
            raise InputError(f"study {study} is still running. Wait for it, or stop it first.")
        connection.execute(delete(studies).filter_by(id=study))
        drop_scenario_if_unused(connection, row["scenario_id"])
    return study
