"""Times our side and a peer in turn, and words the result as a row of the table."""

import math
import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

HEADER = "| Work | Ours | Our cost | Peer | Its time | Its cost | Result | Target | Met |\n|" + "---|" * 9
Work = Callable[[], float | None]
"""Does the work once, and returns the cost of its schedule, if it makes one."""


class Timing(NamedTuple):
    seconds: float
    cost: float | None


def side_by_side(ours: Work, peer: Work, rounds: int, warm_peer: bool = True) -> tuple[Timing, Timing]:
    """Medians over alternating rounds, after one that warms up. Quick work is repeated within a round."""
    repeats = []
    for work, warm in ((ours, True), (peer, warm_peer)):
        if warm:
            work()
        repeats.append(min(math.ceil(0.2 / _timed(work).seconds), 50) if warm else 1)
    samples: tuple[list[Timing], list[Timing]] = ([], [])
    for _ in range(rounds):
        for work, count, taken in zip((ours, peer), repeats, samples, strict=True):
            taken += [_timed(work) for _ in range(count)]
    return _median(samples[0]), _median(samples[1])


def faster(work: str, peer: str, timings: tuple[Timing, Timing], target: float, cheaper: bool = False) -> str:
    ours, theirs = timings
    ratio = theirs.seconds / ours.seconds
    met = ratio >= target and (not cheaper or (ours.cost or math.inf) < (theirs.cost or math.inf))
    return _row(
        work, peer, timings, f"{ratio:,.{int(ratio < 100)}f}x faster", f"{target:,}x" + ", cheaper" * cheaper, met
    )


def at_most(work: str, peer: str, timings: tuple[Timing, Timing], target: float) -> str:
    ratio = timings[0].seconds / timings[1].seconds
    return _row(work, peer, timings, f"{ratio:.2f}x the time", f"at most {target}x", ratio <= target)


def _row(work: str, peer: str, timings: tuple[Timing, Timing], result: str, target: str, met: bool) -> str:
    ours, theirs = (f"{_duration(seconds)} | {'-' if cost is None else f'{cost:,.2f}'}" for seconds, cost in timings)
    return f"| {work} | {ours} | {peer} | {theirs} | {result} | {target} | {'yes' if met else 'NO'} |"


def _duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _timed(work: Work) -> Timing:
    started = time.perf_counter()
    cost = work()
    return Timing(time.perf_counter() - started, cost)


def _median(timings: list[Timing]) -> Timing:
    costs = [timing.cost for timing in timings if timing.cost is not None]
    return Timing(statistics.median(timing.seconds for timing in timings), statistics.median(costs) if costs else None)
