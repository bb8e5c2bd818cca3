"""Repairing and pricing many points at once. Arrays are units by points, so that inner loops vectorise."""

import math

import numpy as np

from dispatchsim.kernels.box import open_box, rounding, step_to_balance
from dispatchsim.kernels.compile import inner, kernel
from dispatchsim.kernels.records import Record, Records, Tables
from dispatchsim.kernels.zones import settle
from dispatchsim.model.values import Floats

REPAIR_PLANES = 4
TALLY_ROWS = 5
_ZONE_STEPS = 200
_SINE_TERMS = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(8, -1, -1))


@kernel
def repair_points(tables: Tables, window: Records, need: float, points: Floats, planes: Floats, tally: Floats) -> None:
    open_box(tables, window)
    repair(tables, window, need, points, planes, tally)


@inner
def repair(tables: Tables, window: Records, need: float, points: Floats, planes: Floats, tally: Floats) -> None:
    """Clamp to the open box, move out of zones to the nearer edge, and restore the balance with losses exactly.

    The units that are off their limits make up the difference, each in proportion to its room. If they have too
    little, all units do; if zones stand in the way, a search crosses them.
    """
    lows, highs, gains, moves = planes[0], planes[1], planes[2], planes[3]
    short, free_room, slope, bend, step = tally[0], tally[1], tally[2], tally[3], tally[4]
    units, count = points.shape
    for at in range(units):
        _confine(tables.units[at], tables.pieces, points[at], lows[at], highs[at])
    for point in range(count):
        short[point], free_room[point], slope[point], bend[point] = need, 0.0, 0.0, 0.0
    for at in range(units):
        through = 1.0 - tables.units[at].loss_linear
        _times_row(tables.b, at, points, gains[at])
        for point in range(count):
            short[point] -= (through - gains[at, point]) * points[at, point]
            gains[at, point] = through - 2.0 * gains[at, point]
    for at in range(units):
        for point in range(count):
            output, low, high = points[at, point], lows[at, point], highs[at, point]
            moves[at, point] = (high if short[point] > 0.0 else low) - output
            free_room[point] += moves[at, point] if (low < output) & (output < high) else 0.0
    for at in range(units):
        for point in range(count):
            free = (lows[at, point] < points[at, point]) & (points[at, point] < highs[at, point])
            enough = abs(free_room[point]) > 1.5 * abs(short[point])
            moves[at, point] = moves[at, point] if free | (not enough) else 0.0
            slope[point] += moves[at, point] * gains[at, point]
    for at in range(len(tables.b)):
        _times_row(tables.b, at, moves, step)
        for point in range(count):
            bend[point] += step[point] * moves[at, point]
    _finish(tables, window, need, points, planes, tally)


@inner
def _confine(unit: Record, pieces: Records, outputs: Floats, lows: Floats, highs: Floats) -> None:
    """Move one unit's outputs to allowed ones, and note the ends of the stretch between zones that holds each."""
    low, high = unit.low, unit.high
    for point in range(len(outputs)):
        output = outputs[point] if outputs[point] > low else low
        outputs[point], lows[point], highs[point] = output if output < high else high, low, high
    for at in range(unit.first + 1, unit.stop):
        below, above = pieces[at - 1].high, pieces[at].low
        if below < above:
            for point in range(len(outputs)):
                upper = outputs[point] > 0.5 * (below + above)
                outputs[point] = max(outputs[point], above) if upper else min(outputs[point], below)
                lows[point] = above if upper else lows[point]
                highs[point] = highs[point] if upper else min(highs[point], below)


@inner
def _times_row(b: Floats, at: int, points: Floats, product: Floats) -> None:
    """Row `at` of B times each point."""
    for point in range(len(product)):
        product[point] = 0.0
    for other in range(len(b)):
        entry = b[at, other]
        for point in range(len(product)):
            product[point] += entry * points[other, point]


@inner
def _finish(tables: Tables, window: Records, need: float, points: Floats, planes: Floats, tally: Floats) -> None:
    lows, highs, moves = planes[0], planes[1], planes[3]
    short, slope, bend, step = tally[0], tally[2], tally[3], tally[4]
    units, count = points.shape
    for point in range(count):
        share = step_to_balance(short[point], slope[point], bend[point])
        step[point] = share if (share >= 0.0) & (share < 1.0) else 1.0
    for at in range(units):
        for point in range(count):
            output = points[at, point] + step[point] * moves[at, point]
            output = output if output > lows[at, point] else lows[at, point]
            points[at, point] = output if output < highs[at, point] else highs[at, point]
    slack = rounding(tables.units)
    for point in range(count):
        if step[point] == 1.0 and abs(slope[point] - bend[point] - short[point]) > slack:
            for at in range(units):
                tables.units[at].anchor = points[at, point]
            miss, _ = settle(tables, need, _ZONE_STEPS)
            for at in range(units):
                points[at, point] = window[at].start if miss else tables.units[at].output
            open_box(tables, window)


@inner
def evaluate(tables: Tables, points: Floats, costs: Floats, tally: Floats) -> None:
    """The objective of each repaired point."""
    on_piece, cheapest = tally[0], tally[1]
    for point in range(len(costs)):
        costs[point] = 0.0
    for at in range(len(points)):
        unit, outputs = tables.units[at], points[at]
        if unit.stop - unit.first == 1:
            _add_piece(tables.pieces[unit.first], outputs, costs)
            continue
        for point in range(len(costs)):
            cheapest[point] = math.inf
        for piece in tables.pieces[unit.first : unit.stop]:
            low, high = piece.low, piece.high
            for point in range(len(costs)):
                on_piece[point] = costs[point] if (low <= outputs[point]) & (outputs[point] <= high) else math.inf
            _add_piece(piece, outputs, on_piece)
            for point in range(len(costs)):
                cheapest[point] = min(cheapest[point], on_piece[point])
        for point in range(len(costs)):
            costs[point] = cheapest[point]


@inner
def _add_piece(piece: Record, outputs: Floats, costs: Floats) -> None:
    quadratic, linear, constant = piece.quadratic, piece.linear, piece.constant
    for point in range(len(costs)):
        costs[point] += (quadratic * outputs[point] + linear) * outputs[point] + constant
    if piece.amplitude:
        amplitude, arches_per_mw, origin = piece.amplitude, piece.frequency / math.pi, piece.origin
        for point in range(len(costs)):
            costs[point] += amplitude * arch(arches_per_mw * (outputs[point] - origin))
    if piece.exp_scale:
        for point in range(len(costs)):
            costs[point] += piece.exp_scale * math.exp(piece.exp_rate * outputs[point])


@inner
def arch(turns: float) -> float:
    """|sin(pi turns)| to 5e-14, by a polynomial: the library's sine does not vectorise."""
    near = abs(turns - np.rint(turns))
    total = 0.0
    for term in _SINE_TERMS:
        total = total * (near * near) + term
    return float(total * near)
