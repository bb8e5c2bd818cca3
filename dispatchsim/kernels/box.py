"""A box of outputs: its pieces, its cost and the power that it delivers."""

import math

from dispatchsim.kernels.compile import inner, subroutine
from dispatchsim.kernels.records import Record, Records, Tables
from dispatchsim.model.values import Floats

NEAR_ENOUGH_MW = 1e-7
"""A box whose corner misses the need by less still meets it. At a zone's edge or a jump in cost, rounding would
otherwise shut out the best schedule. It is well inside the audit's tolerance."""


@subroutine
def open_box(tables: Tables, window: Records) -> None:
    """Make the box the whole window."""
    for at in range(len(window)):
        unit = tables.units[at]
        unit.low, unit.high = window[at].low, window[at].high
        if window[at].running:
            unit.first, unit.stop = unit.first_piece, unit.stop_piece
        else:
            unit.first, unit.stop = len(tables.pieces) - 1, len(tables.pieces)
        trim(unit, tables.pieces)


@inner
def trim(unit: Record, pieces: Records) -> bool:
    """Drop the pieces outside the unit's box, and move its ends out of zones. False if no output is left."""
    while unit.first < unit.stop - 1 and pieces[unit.first].high < unit.low:
        unit.first += 1
    while unit.stop - 1 > unit.first and pieces[unit.stop - 1].low > unit.high:
        unit.stop -= 1
    unit.low = max(unit.low, pieces[unit.first].low)
    unit.high = min(unit.high, pieces[unit.stop - 1].high)
    return bool(unit.low <= unit.high)


@inner
def cost_at(unit: Record, pieces: Records, output: float) -> float:
    """The unit's objective; the cheaper piece where two meet, and infinite in a zone."""
    cheapest = math.inf
    for at in range(unit.first, unit.stop):
        piece = pieces[at]
        if piece.low <= output <= piece.high:
            cost = (piece.quadratic * output + piece.linear) * output + piece.constant
            if piece.amplitude:
                cost += piece.amplitude * abs(math.sin(piece.frequency * (output - piece.origin)))
            if piece.exp_scale:
                cost += piece.exp_scale * math.exp(piece.exp_rate * output)
            cheapest = min(cheapest, cost)
    return cheapest


@subroutine
def total_cost(tables: Tables) -> float:
    total = 0.0
    for unit in tables.units:
        total += cost_at(unit, tables.pieces, unit.output)
    return total


@inner
def rounding(units: Records) -> float:
    """The MW by which a sum of outputs in the box may be off through rounding alone."""
    total = 1e-3
    for unit in units:
        total += unit.high
    return min(1e-13 * total, 2e-7)


@inner
def gain_at(tables: Tables, outputs: Floats, at: int) -> float:
    """The MW delivered by one more MW from this unit: 1 - dLoss/dP."""
    gain: float = 1.0 - tables.units[at].loss_linear
    for other in range(len(tables.b)):
        gain -= 2.0 * tables.b[at, other] * outputs[other]
    return gain


@subroutine
def delivered(tables: Tables, outputs: Floats) -> float:
    """sum(P) - P'BP - b0.P. It rises with every output. A kernel's `need` is the demand plus b00."""
    total = 0.0
    for at in range(len(outputs)):
        share = 1.0 - tables.units[at].loss_linear
        for other in range(len(tables.b)):
            share -= tables.b[at, other] * outputs[other]
        total += share * outputs[at]
    return total


@inner
def step_to_balance(short: float, slope: float, bend: float) -> float:
    """The t at which slope t - bend t^2 passes through `short`, coming from 0."""
    root = math.sqrt(max(slope * slope - 4.0 * bend * short, 0.0))
    return 2.0 * short / (slope + math.copysign(root, short)) if short else 0.0


@subroutine
def balance_between(tables: Tables, need: float, start: Floats, end: Floats) -> None:
    """Set `output` to the point on the line from `start` to `end` that delivers the need."""
    slope, bend = 0.0, 0.0
    for at in range(len(start)):
        move = end[at] - start[at]
        if move:
            slope += move * gain_at(tables, start, at)
            for other in range(len(tables.b)):
                bend += move * tables.b[at, other] * (end[other] - start[other])
    step = step_to_balance(need - delivered(tables, start), slope, bend)
    step = step if step > 1e-14 else 0.0
    for at in range(len(start)):
        tables.units[at].output = end[at] if step > 1.0 - 1e-14 else start[at] + step * (end[at] - start[at])
