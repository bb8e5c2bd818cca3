"""Everything that reaches the terminal. Users' text is never read as markup or as control codes."""

import json
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import TextIO

INFEASIBLE = 3
"""The exit status of work that was done, but whose schedule fails."""

_CONTROL_CODES = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SECONDS_BEFORE_A_BAR = 1.0


def printable(text: str) -> str:
    return _CONTROL_CODES.sub(lambda match: repr(match[0])[1:-1], text)


@contextmanager
def while_read(stream: TextIO) -> Iterator[TextIO]:
    """Once the reader has gone, as `head` does, further output is dropped and the work goes on."""
    try:
        yield stream
        stream.flush()
    except BrokenPipeError:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)


def say(text: str = "") -> None:
    with while_read(sys.stdout) as stream:
        print(printable(text), file=stream)


def tell(text: str) -> None:
    """Progress, notices and errors go to standard error."""
    with while_read(sys.stderr) as stream:
        print(printable(text), file=stream)


def tell_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        tell(f"Note: {notice}")


def print_json(document: object) -> None:
    say(json.dumps(document, indent=2, allow_nan=False))


def figure(value: float | None, digits: int = 2) -> str:
    """A number for people to read; a dash when it is not known."""
    return "-" if value is None or value != value else f"{value:z,.{digits}f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int] = (0,)) -> None:
    """Columns are right-aligned, but for `text_columns`. No cell is ever cut short or folded."""
    from rich.cells import cell_len

    lines = [[printable(cell).replace("\n", " ") for cell in row] for row in [header, *rows]]
    widths = [max(cell_len(line[at]) for line in lines) for at in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        spaces = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [cell + spaces[at] if at in text_columns else spaces[at] + cell for at, cell in enumerate(line)]
        say("  ".join(cells).rstrip())


def print_facts(facts: Sequence[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in facts)
    for name, value in facts:
        say(f"{name:<{width}}  {value}")


def terminal_width() -> int:
    return shutil.get_terminal_size((120, 24)).columns


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a callback for (done, total). The bar shows only on a terminal, and only once the work proves long.

    What the work prints, as a plug-in may, goes to standard error and so stays out of the tables and the JSON.
    """
    started = time.monotonic()
    update: Callable[[int, int], None] | None = None

    def advance(done: int, total: int) -> None:
        nonlocal update
        if update is None and sys.stderr.isatty() and time.monotonic() - started > _SECONDS_BEFORE_A_BAR:
            update = stack.enter_context(_rich_bar(description))
        if update is not None:
            update(done, total)

    with redirect_stdout(sys.stderr), ExitStack() as stack:
        yield advance


@contextmanager
def _rich_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(description))
        yield lambda done, total: bar.update(task, completed=done, total=total)
