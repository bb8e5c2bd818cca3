"""Annealing of a schedule over several periods, two units at a time, by dynamic programming."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatchsim.kernels.compile import inner, kernel
from dispatchsim.kernels.random import bits, substream, uniform
from dispatchsim.kernels.records import Record, Records, layout
from dispatchsim.kernels.repair import arch
from dispatchsim.model.values import Floats

MOST_CANDIDATES = 64
NOISE_LEVELS = 4096
_MOST_MARKS = 24
_RAMP_ROUNDING = 2e-9

MOVER = layout("rise fall loss_linear", "first_piece stop_piece first_mark stop_mark")
"""A unit. Its marks are the outputs worth trying: valve points and other ends of pieces, also shifted by a ramp."""

STAGE = layout("one_low one_high two_low two_high one_gain two_gain", "count")
"""One period of a move: the ranges left to its two units, the MW that each delivers per MW, and its candidates."""


class Landscape(NamedTuple):
    """`low` and `high` are periods by units. `pieces[variant[t]]` are period t's. `noise` holds Gumbel quantiles."""

    low: Floats
    high: Floats
    units: Records
    pieces: Records
    variant: NDArray[np.int64]
    marks: Floats
    b: Floats
    noise: Floats
    zone_penalty: float


class Walk(NamedTuple):
    """A schedule, the MW that rounding has left owing in each period, and working space: stages by candidates."""

    outputs: Floats
    owed: Floats
    stages: Records
    one: Floats
    two: Floats
    score: Floats
    total: Floats


@kernel
def anneal(land: Landscape, walk: Walk, moves: int, hot: float, cold: float, longest: int, key: int) -> None:
    """Make moves over up to `longest` periods, cooling geometrically. No move changes what a period delivers."""
    periods, units = land.low.shape
    for move in range(moves):
        stream = substream(key, move)
        one = int(uniform(stream, 0) * units)
        two = (one + 1 + int(uniform(stream, 1) * (units - 1))) % units
        length = longest - int(uniform(stream, 2) * (longest // 2 + 1))
        start = int(uniform(stream, 3) * (periods + length - 3)) - length + 2 if length > 2 else move % periods
        first, stop = max(start, 0), min(start + length, periods)
        temperature = hot * (cold / hot) ** (move / moves) if hot else 0.0
        _find_ranges(land, walk, one, two, first, stop)
        for at in range(first, stop):
            _list_candidates(land, walk, one, two, at, at - first, stream)
        if _score(land, walk, one, two, first, stop, temperature, stream):
            _take_best_path(land, walk, one, two, first, stop)


@kernel
def price_periods(land: Landscape, outputs: Floats, costs: Floats) -> None:
    for at in range(len(outputs)):
        costs[at] = 0.0
        for unit in range(len(land.units)):
            if land.low[at, unit] < land.high[at, unit]:
                costs[at] += _cost(
                    land.pieces[land.variant[at]], land.units[unit], outputs[at, unit], land.zone_penalty
                )


@inner
def _cost(pieces: Records, unit: Record, output: float, zone_penalty: float) -> float:
    """Inside a zone, a penalty that grows with the depth, so that moves lead out of it."""
    cheapest = math.inf
    for at in range(unit.first_piece, unit.stop_piece):
        piece = pieces[at]
        outside = max(piece.low - output, output - piece.high)
        cost = (piece.quadratic * output + piece.linear) * output + piece.constant
        if outside > _RAMP_ROUNDING:
            cost = zone_penalty * (1.0 + outside / (1.0 + output))
        else:
            cost += piece.amplitude * arch(piece.frequency * (1.0 / math.pi) * (output - piece.origin))
            if piece.exp_scale:
                cost += piece.exp_scale * math.exp(piece.exp_rate * output)
        cheapest = min(cheapest, cost)
    return cheapest


@inner
def _find_ranges(land: Landscape, walk: Walk, one: int, two: int, first: int, stop: int) -> None:
    _reach(land, walk.outputs, one, first, stop, walk.stages.one_low, walk.stages.one_high)
    _reach(land, walk.outputs, two, first, stop, walk.stages.two_low, walk.stages.two_high)
    for at in range(first, stop):
        one_gain, two_gain = 1.0 - land.units[one].loss_linear, 1.0 - land.units[two].loss_linear
        for other in range(len(land.b)):
            one_gain -= 2.0 * land.b[one, other] * walk.outputs[at, other]
            two_gain -= 2.0 * land.b[two, other] * walk.outputs[at, other]
        walk.stages[at - first].one_gain, walk.stages[at - first].two_gain = one_gain, two_gain


@inner
def _reach(land: Landscape, outputs: Floats, unit: int, first: int, stop: int, lows: Floats, highs: Floats) -> None:
    """The outputs that can be reached from the period before the move, and can reach the one after it."""
    rise, fall = land.units[unit].rise, land.units[unit].fall
    low, high = (outputs[first - 1, unit], outputs[first - 1, unit]) if first else (0.0, math.inf)
    for at in range(first, stop):
        low = min(max(low - fall, land.low[at, unit]), land.high[at, unit])
        high = max(min(high + rise, land.high[at, unit]), land.low[at, unit])
        lows[at - first], highs[at - first] = low, high
    if stop < len(outputs):
        low = high = outputs[stop, unit]
        for at in range(stop - 1, first - 1, -1):
            # A limit wins over a ramp, so the lowest and highest outputs can always be reached from beyond them.
            low = max(lows[at - first], low - rise if low > land.low[at + 1, unit] else 0.0)
            high = min(highs[at - first], high + fall if high < land.high[at + 1, unit] else math.inf)
            lows[at - first], highs[at - first] = low, high


@inner
def _list_candidates(land: Landscape, walk: Walk, one: int, two: int, at: int, row: int, stream: int) -> None:
    """Candidate 0 is the present pair of outputs. In the rest, one unit is at a mark and the other balances."""
    stage, ones, twos = walk.stages[row], walk.one[row], walk.two[row]
    ones[0], twos[0] = walk.outputs[at, one], walk.outputs[at, two]
    count = 1
    if stage.one_low < stage.one_high and stage.two_low < stage.two_high:
        first = _Side(one, stage.one_low, stage.one_high, stage.one_gain)
        second = _Side(two, stage.two_low, stage.two_high, stage.two_gain)
        count = _lead(land, walk, at, first, second, ones, twos, count, stream)
        count = _lead(land, walk, at, second, first, twos, ones, count, stream)
    stage.count = count


class _Side(NamedTuple):
    unit: int
    low: float
    high: float
    gain: float


@inner
def _lead(
    land: Landscape,
    walk: Walk,
    at: int,
    lead: _Side,
    follow: _Side,
    leads: Floats,
    follows: Floats,
    count: int,
    key: int,
) -> int:
    """Add the candidates in which `lead` is at a mark or an end of its range. Returns the new count."""
    unit, marks, b = land.units[lead.unit], land.marks, land.b
    first, stop = unit.first_mark, unit.stop_mark
    stride = (stop - first) // _MOST_MARKS + 1
    if stride > 1:
        first += int(uniform(key, 4 + lead.unit) * stride)
    end = count + 2
    leads[count], leads[count + 1] = lead.low, lead.high
    for mark in range(first, stop, stride):
        leads[end] = marks[mark]
        end += lead.low < marks[mark] < lead.high
    if lead.unit < follow.unit:
        leads[end] = _equal_slopes(land, at, lead, follow, leads[0], follows[0])
        end += lead.low < leads[end] < lead.high
    own, cross, other = (0.0, 0.0, 0.0)
    if len(b):
        own, cross, other = b[lead.unit, lead.unit], b[lead.unit, follow.unit], b[follow.unit, follow.unit]
    for candidate in range(count, end):
        move = leads[candidate] - leads[0]
        short, slope = walk.owed[at] - move * (lead.gain - own * move), follow.gain - 2.0 * cross * move
        root = math.sqrt(slope * slope - 4.0 * other * short) if other else slope
        output = follows[0] + 2.0 * short / (slope + root)
        leads[count], follows[count] = leads[candidate], min(max(output, follow.low), follow.high)
        count += (abs(follows[count] - output) <= 1e-10) & (abs(move) > 1e-9)
    return count


@inner
def _equal_slopes(land: Landscape, at: int, lead: _Side, follow: _Side, output: float, other_output: float) -> float:
    """The lead's output at which two smooth curves cost the same at the margin; NaN on rippled ones."""
    pieces = land.pieces[land.variant[at]]
    mine, theirs = land.units[lead.unit].first_piece, land.units[follow.unit].first_piece
    while pieces[mine].high < output and mine + 1 < land.units[lead.unit].stop_piece:
        mine += 1
    while pieces[theirs].high < other_output and theirs + 1 < land.units[follow.unit].stop_piece:
        theirs += 1
    if pieces[mine].amplitude or pieces[theirs].amplitude:
        return math.nan
    ratio, my, their = lead.gain / follow.gain, pieces[mine], pieces[theirs]
    slope = 2.0 * my.quadratic * output + my.linear - ratio * (2.0 * their.quadratic * other_output + their.linear)
    return float(output - slope / (2.0 * (my.quadratic + ratio * ratio * their.quadratic)))


@inner
def _score(land: Landscape, walk: Walk, one: int, two: int, first: int, stop: int, heat: float, stream: int) -> bool:
    """Score candidates by cost less noise, and drop those that cannot beat the present path. True if any can."""
    saving = 0.0
    for row in range(stop - first):
        pieces, score, count = land.pieces[land.variant[first + row]], walk.score[row], walk.stages[row].count
        score[0] = least = 0.0
        if count > 1:
            least = math.inf
            for at in range(count):
                cost = _cost(pieces, land.units[one], walk.one[row, at], land.zone_penalty)
                cost += _cost(pieces, land.units[two], walk.two[row, at], land.zone_penalty)
                level = bits(stream, -1 - row * MOST_CANDIDATES - at) % np.uint64(NOISE_LEVELS)
                score[at] = cost - heat * land.noise[level]
                least = min(least, score[at])
        for at in range(count):
            score[at] -= least
        saving += score[0]
    for row in range(stop - first):
        ones, twos, score, kept = walk.one[row], walk.two[row], walk.score[row], 1
        for at in range(1, walk.stages[row].count):
            ones[kept], twos[kept], score[kept] = ones[at], twos[at], score[at]
            kept += score[at] < saving
        walk.stages[row].count = kept
    return saving > 0.0


@inner
def _take_best_path(land: Landscape, walk: Walk, one: int, two: int, first: int, stop: int) -> None:
    rows, total = stop - first, walk.total
    for at in range(walk.stages[0].count):
        total[0, at] = walk.score[0, at]
    for row in range(1, rows):
        for at in range(walk.stages[row].count):
            total[row, at] = walk.score[row, at] + total[row - 1, _best_before(land, walk, one, two, first, row, at)]
    chosen = 0
    for at in range(1, walk.stages[rows - 1].count):
        chosen = at if total[rows - 1, at] < total[rows - 1, chosen] else chosen
    for row in range(rows - 1, -1, -1):
        if chosen:
            _apply(land, walk, one, two, first + row, row, chosen)
        if row:
            chosen = _best_before(land, walk, one, two, first, row, chosen)


@inner
def _best_before(land: Landscape, walk: Walk, one: int, two: int, first: int, row: int, at: int) -> int:
    """The cheapest candidate of the row before from which this one can be reached; the last, infinite, slot if none."""
    one_low, one_high = _sources(land, one, first + row, walk.one[row, at])
    two_low, two_high = _sources(land, two, first + row, walk.two[row, at])
    ones, twos, totals = walk.one[row - 1], walk.two[row - 1], walk.total[row - 1]
    best = MOST_CANDIDATES - 1 if at else 0
    least = totals[best]
    for before in range(walk.stages[row - 1].count):
        linked = (one_low <= ones[before]) & (ones[before] <= one_high)
        linked &= (two_low <= twos[before]) & (twos[before] <= two_high) & (totals[before] < least)
        best, least = (before, totals[before]) if linked else (best, least)
    return best


@inner
def _sources(land: Landscape, unit: int, at: int, output: float) -> tuple[float, float]:
    """The range of outputs in the period before from which this one can be reached."""
    low = output - land.units[unit].rise - _RAMP_ROUNDING if output > land.low[at, unit] else -math.inf
    high = output + land.units[unit].fall + _RAMP_ROUNDING if output < land.high[at, unit] else math.inf
    return low, high


@inner
def _apply(land: Landscape, walk: Walk, one: int, two: int, at: int, row: int, chosen: int) -> None:
    stage, b = walk.stages[row], land.b
    first, second = walk.one[row, chosen] - walk.one[row, 0], walk.two[row, chosen] - walk.two[row, 0]
    walk.owed[at] -= first * stage.one_gain + second * stage.two_gain
    if len(b):
        walk.owed[at] += first * (b[one, one] * first + 2.0 * b[one, two] * second) + b[two, two] * second * second
    walk.outputs[at, one], walk.outputs[at, two] = walk.one[row, chosen], walk.two[row, chosen]
