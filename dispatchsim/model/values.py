"""Checks that turn a caller's values into the plain, finite, frozen ones that the model holds."""

import math
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatchsim.errors import InputError
from dispatchsim.model.limits import MAX_MAGNITUDE

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]


class Value:
    """A frozen dataclass that compares by content, arrays included."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = (field.name for field in fields(self) if field.compare)  # type: ignore[arg-type]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return np.array_equal(left, right)
    return bool(left == right)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place (a file, a row, a unit) in front of any input error raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def number(key: str, value: object, least: float = -MAX_MAGNITUDE, most: float = MAX_MAGNITUDE) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{key} is {value!r:.60}; it must be a number.")
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        raise InputError(f"{key} is {value}; it must be a finite number.")
    if value < least:
        raise InputError(f"{key} is {value!s:.30}; it must be at least {least:g}.")
    if not value <= most:
        raise InputError(f"{key} is {value!s:.30}; it must be at most {most:g}.")
    return float(value)


def whole_number(key: str, value: object, least: int, most: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{key} is {value!r:.60}; it must be a whole number from {least:,} to {most:,}.")
    return int(value)


def sequence(key: str, value: object, example: str) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not hasattr(value, "__iter__") or getattr(value, "ndim", 1) == 0:
        raise InputError(f"{key} is {value!r:.60}; it must be a list, such as {example}.")
    is_table = hasattr(value, "columns")  # a DataFrame iterates over its labels, which may pass for numbers
    return np.asarray(value).tolist() if is_table else list(value)


def series(
    key: str, values: object, least: float = -MAX_MAGNITUDE, most: float = MAX_MAGNITUDE, item: str = "period"
) -> Floats:
    """A read-only copy of a list of numbers. The error names the first bad item, counting from 1."""
    if isinstance(values, set | frozenset):
        raise InputError(f"{key} is a set, which has no order; give a list.")
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "fiu":  # a masked one hides its gaps
        array = values.astype(np.float64)
        for index in np.flatnonzero(~((array >= least) & (array <= most)))[:1]:
            number(f"{key} of {item} {index + 1}", float(array[index]), least, most)
    else:
        listed = enumerate(sequence(key, values, "[1.5, 2]"), 1)
        array = np.array([number(f"{key} of {item} {at}", value, least, most) for at, value in listed], np.float64)
    array.flags.writeable = False
    return array


def pairs(key: str, values: object, example: str) -> tuple[tuple[float, float], ...]:
    rows = [sequence(f"an entry of {key}", row, example) for row in sequence(key, values, f"[{example}]")]
    if any(len(row) != 2 for row in rows):
        raise InputError(f"each entry of {key} must hold two numbers, such as {example}.")
    return tuple((number(f"a value in {key}", left), number(f"a value in {key}", right)) for left, right in rows)


def text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} is {value!r:.60}; it must be text in quotes.")
    if "\0" in value or any(unicodedata.category(character) == "Cs" for character in value):
        raise InputError(f"{key} {value!r:.60} holds a character that cannot be stored; remove it.")
    return value


def label(key: str, value: object) -> str:
    """A name: one line of text that is not empty."""
    name = text(key, value)
    if not name.strip():
        raise InputError(f"{key} is empty; give one.")
    if len(name) > 200 or any(unicodedata.category(character) == "Cc" for character in name):
        raise InputError(f"{key} {name!r:.60} must be one line of at most 200 characters, with no control characters.")
    return name
