"""Packs a scenario's objective into the pieces that the kernels work on."""

import hashlib
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dispatchsim.kernels.records import CHOICE, PIECE, UNIT, Tables
from dispatchsim.model.objective import Weights
from dispatchsim.model.scenario import Scenario
from dispatchsim.model.unit import Fuel, Unit
from dispatchsim.model.values import Floats


class Piece(NamedTuple):
    """The leading fields of `kernels.records.PIECE`."""

    low: float
    high: float
    quadratic: float = 0.0
    linear: float = 0.0
    constant: float = 0.0
    amplitude: float = 0.0
    frequency: float = 0.0
    origin: float = 0.0
    exp_scale: float = 0.0
    exp_rate: float = 0.0


class Network:
    """The losses as the kernels take them."""

    def __init__(self, scenario: Scenario) -> None:
        losses = scenario.losses
        self.b: Floats = (losses.b + losses.b.T) / 2 if losses is not None and losses.b.any() else np.empty((0, 0))
        self.linear = np.zeros(len(scenario.units)) if losses is None else losses.b0
        self.constant = 0.0 if losses is None else losses.b00
        self.floor, self.ceiling = _diagonal_bounds(self.b) if len(self.b) else (0.0, 0.0)

    def interchangeable(self, one: int, other: int) -> bool:
        """Whether the losses stay the same when two units swap outputs."""
        if not len(self.b):
            return bool(self.linear[one] == self.linear[other])
        swapped = self.b[one].copy()
        swapped[[one, other]] = swapped[[other, one]]
        return bool(self.linear[one] == self.linear[other]) and np.array_equal(swapped, self.b[other])


def _diagonal_bounds(b: Floats) -> tuple[Floats, Floats]:
    """Diagonals that lie below and above B as matrices, from the eigenvalues of B scaled to a unit diagonal."""
    scale = np.maximum(np.abs(b.diagonal()), 0.1 * np.abs(b).max(axis=1))
    root = np.sqrt(np.where(scale > 0, scale, 1.0))
    eigenvalues = np.linalg.eigvalsh(b / root / root[:, None])
    # Rounded outward to a grid: the library's last digits vary between machines, and a run must replay on any.
    least, most = math.floor(eigenvalues[0] * 2**30 - 0.37), math.ceil(eigenvalues[-1] * 2**30 + 0.37)
    return least * 2.0**-30 * scale, most * 2.0**-30 * scale


class Curves:
    """One objective, in the three forms that the optimizers need. Not for sharing between threads."""

    def __init__(self, scenario: Scenario, network: Network, weights: Weights) -> None:
        self.scenario, self.network, self.weights = scenario, network, weights
        self.pieces = [_weighted_pieces(unit, weights) for unit in scenario.units]
        self.ripples = any(piece.amplitude for pieces in self.pieces for piece in pieces)

    @cached_property
    def whole(self) -> Tables:
        return self.pack(self.pieces)

    @cached_property
    def smooth(self) -> Tables:
        """Without valve points."""
        if not self.ripples:
            return self.whole
        return self.pack([[piece._replace(amplitude=0.0) for piece in pieces] for pieces in self.pieces])

    @cached_property
    def arches(self) -> Tables:
        """Cut at every valve point."""
        if not self.ripples:
            return self.whole
        return self.pack([[arch for piece in pieces for arch in _arches(piece)] for pieces in self.pieces])

    @cached_property
    def convex(self) -> bool:
        return not self.ripples and all(
            all(piece.quadratic >= 0 for piece in pieces) and all(_joins_convexly(*pair) for pair in pairwise(pieces))
            for pieces in self.pieces
        )

    @cached_property
    def kinds(self) -> list[int]:
        """For each unit, the first one whose curve differs from its own only by a constant, with the same losses."""
        known: dict[tuple[Piece, ...], list[int]] = {}
        kinds = []
        for at, pieces in enumerate(self.pieces):
            shape = tuple(piece._replace(constant=piece.constant - pieces[0].constant) for piece in pieces)
            alike = known.setdefault(shape, [])
            kinds.append(next((first for first in alike if self.network.interchangeable(first, at)), at))
            if kinds[-1] == at:
                alike.append(at)
        return kinds

    @cached_property
    def digest(self) -> bytes:
        """Equal only for curves that pose the same problems."""
        figures = [np.array(pieces) for pieces in self.pieces] + [self.network.b, self.network.linear]
        return hashlib.sha256(b"|".join(array.tobytes() for array in figures)).digest()

    def pack(self, pieces_by_unit: list[list[Piece]]) -> Tables:
        unfitted = (math.nan,) * 5
        rows = [
            (*piece, *unfitted, at > 0 and _joins_convexly(pieces[at - 1], piece))
            for pieces in [*pieces_by_unit, [Piece(0.0, 0.0)]]
            for at, piece in enumerate(pieces)
        ]
        units, counts = np.zeros(len(pieces_by_unit), UNIT), [len(pieces) for pieces in pieces_by_unit]
        units["stop_piece"] = np.cumsum(counts)
        units["first_piece"] = units["stop_piece"] - counts
        network = self.network
        units["loss_linear"], units["loss_floor"], units["loss_ceiling"] = (
            network.linear,
            network.floor,
            network.ceiling,
        )
        zones = sum(len(unit.zones) for unit in self.scenario.units)
        return Tables(units, np.array(rows, PIECE), network.b, np.zeros(zones + 1, CHOICE))


def _weighted_pieces(unit: Unit, weights: Weights) -> list[Piece]:
    cost, emission = weights
    pieces = []
    for start, end in unit.segments:
        for curve in _cost_pieces(unit) if cost else [Piece(start, end)]:
            low, high = max(start, curve.low), min(end, curve.high)
            if low <= high:
                pieces.append(
                    Piece(
                        low,
                        high,
                        cost * curve.quadratic + emission * unit.emission_quadratic,
                        cost * curve.linear + emission * unit.emission_linear,
                        cost * curve.constant + emission * unit.emission_constant,
                        cost * curve.amplitude,
                        curve.frequency,
                        curve.origin,
                        emission * unit.emission_exp_scale,
                        unit.emission_exp_rate if emission else 0.0,
                    )
                )
    return pieces


def _cost_pieces(unit: Unit) -> Iterator[Piece]:
    if unit.fuels:
        yield from (_piece(fuel, fuel.p_from, fuel.p_to) for fuel in unit.fuels)
    elif unit.cost_points:
        for (left, left_cost), (right, right_cost) in pairwise(unit.cost_points):
            slope = (right_cost - left_cost) / (right - left)
            ripple = _piece(unit, unit.p_min, unit.p_max)
            yield ripple._replace(low=left, high=right, linear=slope, constant=left_cost - slope * left)
    else:
        yield _piece(unit, unit.p_min, unit.p_max)


def _piece(curve: Unit | Fuel, low: float, high: float) -> Piece:
    polynomial = curve.cost_quadratic, curve.cost_linear, curve.cost_constant
    if curve.valve_amplitude and curve.valve_frequency:
        return Piece(low, high, *polynomial, abs(curve.valve_amplitude), abs(curve.valve_frequency), low)
    return Piece(low, high, *polynomial)


def _arches(piece: Piece) -> Iterator[Piece]:
    cuts = []
    if piece.amplitude:
        width = math.pi / piece.frequency
        numbers = range(int((piece.low - piece.origin) / width), int((piece.high - piece.origin) / width) + 2)
        cuts = [cut for number in numbers if piece.low < (cut := piece.origin + number * width) < piece.high]
    return (Piece(low, high, *piece[2:]) for low, high in pairwise([piece.low, *cuts, piece.high]))


def _joins_convexly(left: Piece, right: Piece) -> bool:
    """Whether two polynomials meet with no gap, no jump and no fall in slope, rounding aside."""
    at = right.low
    costs = [(piece.quadratic * at + piece.linear) * at + piece.constant for piece in (left, right)]
    before, after = (2 * piece.quadratic * at + piece.linear for piece in (left, right))
    return (
        left.high == at and math.isclose(*costs, rel_tol=1e-12, abs_tol=1e-9) and after >= before - 1e-11 * abs(before)
    )
