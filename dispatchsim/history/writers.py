"""Tells work that is going on from work whose process was killed.

Whoever writes a run or a study takes a lock named by a new random number, puts that number in the row's `writer`, and
clears it before letting go. A row that names a lock which nobody holds was therefore abandoned.
"""

import os
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import Connection, select, union_all, update

from dispatchsim.history.database import Database
from dispatchsim.history.schema import runs, studies

_AT_WORK = union_all(*(select(table.c.writer).where(table.c.status == "running") for table in (runs, studies)))


class Writer:
    """A held lock. It ends at `release`, when the object is dropped, or with the process."""

    def __init__(self, database: Database) -> None:
        self.number = int.from_bytes(os.urandom(8)) >> 1
        self.release = weakref.finalize(self, _release_here, database.hold(self.number), os.getpid())


def _release_here(release: Any, process: int) -> None:
    if os.getpid() == process:  # a forked child must not end its parent's lock
        release()


@contextmanager
def claiming(database: Database) -> Iterator[tuple[Connection, Writer]]:
    """A transaction in which to put a new writer's number on a row. The lock is kept only if it commits."""
    writer = None
    try:
        with database.writing() as connection:
            mark_abandoned(database, connection)
            writer = Writer(database)
            yield connection, writer
    except BaseException:
        if writer is not None:
            writer.release()
        raise


def mark_abandoned(database: Database, connection: Connection) -> None:
    for writer in _gone(database, connection):
        for table in (runs, studies):
            abandoned = update(table).where(table.c.status == "running", table.c.writer == writer)
            connection.execute(abandoned.values(status="interrupted", writer=None))
        if writer is not None:
            database.forget(writer)


def _gone(database: Database, connection: Connection) -> list[int | None]:
    writers = connection.scalars(_AT_WORK).all()
    return [writer for writer in writers if writer is None or not database.is_held(connection, writer)]


class View(NamedTuple):
    """One consistent reading of the history, and the writers known to have gone before it began."""

    database: Database
    connection: Connection
    gone: list[int | None]

    def status(self, row: Mapping[Any, Any]) -> str:
        status: str = row["status"]
        return "interrupted" if status == "running" and row["writer"] in self.gone else status


@contextmanager
def viewing(database: Database) -> Iterator[View | None]:
    """None if nothing was ever stored."""
    # In this order, or a run that finishes just now would be read as running and then found without its lock.
    with database.reading() as connection:
        gone = [] if connection is None else _gone(database, connection)
    with database.reading() as connection:
        yield None if connection is None else View(database, connection, gone)
