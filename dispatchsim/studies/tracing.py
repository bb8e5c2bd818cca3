"""Chooses the emission prices that spread a front's points evenly."""

from collections.abc import Iterator, Mapping
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from dispatchsim.model.limits import MAX_MAGNITUDE
from dispatchsim.model.run import Run
from dispatchsim.studies.front import coordinates, non_dominated, satisfaction

_RUNS_PER_POINT = 3
_NEARLY_AS_WIDE = 0.7


class Weighting(NamedTuple):
    number: int
    objective: str
    emission_price: float | None = None


def front_rounds(points: int, runs: Mapping[int, Run]) -> Iterator[list[Weighting]]:
    """The two ends, then rounds that split the widest gaps. The caller adds each round to `runs`, by number.

    At the price that makes two neighbours equally good, the best schedule lies between them, where the front is
    farthest from their chord. If that is no new point, the gap is a straight or hollow stretch and is left alone.
    A round depends only on those before it, so a resumed study goes the same way.
    """
    numbers = count(1)
    asked = [Weighting(next(numbers), "cost"), Weighting(next(numbers), "emission")]
    yield asked
    while True:
        front = non_dominated(runs[weighting.number] for weighting in asked)
        room = min(points - len(front), _RUNS_PER_POINT * points - len(asked))
        prices = _prices_of_the_widest_gaps(front, {weighting.emission_price for weighting in asked})[: max(room, 0)]
        if not prices:
            return
        weightings = [Weighting(next(numbers), "combined", price) for price in prices]
        asked = asked + weightings
        yield weightings


def _prices_of_the_widest_gaps(front: list[Run], tried: set[float | None]) -> list[float]:
    widths = np.hypot(*np.diff(satisfaction(front), axis=0).T)
    prices = [float((right[0] - left[0]) / (left[1] - right[1])) for left, right in pairwise(coordinates(front))]
    gaps = {
        price: width
        for price, width in zip(prices, widths, strict=True)
        if price not in tried and price <= MAX_MAGNITUDE
    }
    widest = sorted(gaps, key=lambda price: -gaps[price])
    return [price for price in widest if gaps[price] >= _NEARLY_AS_WIDE * gaps[widest[0]]]
