"""SimPy's clock counts whole ticks, five to a period, which fixes the order of what happens at a period's start."""

from collections.abc import Generator
from enum import IntEnum
from typing import Any, TypeAlias

from simpy import Environment, Event, Timeout

Process: TypeAlias = Generator[Event, Any, None]


class Phase(IntEnum):
    OUTAGES_BEGIN = 0
    OUTAGES_END = 1
    PLAN = 2
    DISPATCH = 3
    RECORD = 4


_TICKS = len(Phase)


def tick(index: int, phase: Phase) -> int:
    return index * _TICKS + phase


def until(env: Environment, index: int, phase: Phase) -> Timeout:
    """Wait for this phase of the period with this index, counted from 0."""
    return Timeout(env, tick(index, phase) - env.now)
