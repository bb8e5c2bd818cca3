"""The plan for valve points, zones and fuels: anneal several schedules, splice their best stretches, and repeat."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

import numpy as np

from dispatchsim.kernels.anneal import (
    MOST_CANDIDATES,
    MOVER,
    NOISE_LEVELS,
    STAGE,
    Landscape,
    Walk,
    anneal,
    price_periods,
)
from dispatchsim.model.values import Floats
from dispatchsim.optimizers.exact import Exact
from dispatchsim.planning.outlook import Outlook
from dispatchsim.planning.program import Program
from dispatchsim.planning.segments import best_fit, segments_around

_MOVES_PER_SLICE = 50_000  # between looks at whether the run was interrupted
_SHORT_MOVE, _LONG_MOVE = 7, 48
_ROUNDING_MW = 2e-8
_GREEDY = Exact(gap=1e-6, nodes=300)
_NOISE = -np.log(-np.log((np.arange(NOISE_LEVELS) + 0.5) / NOISE_LEVELS))
TUNE: Any = {"walk": 60, "walks": 8, "hot": 0.4, "cold": 0.03, "reheat": 0.25, "fresh": 0.5}


class Annealing:
    """The work is fixed by `moves` and the result by `seed`, however many cores share it."""

    def __init__(self, outlook: Outlook, seed: list[int]) -> None:
        self._outlook, self._keys = outlook, np.random.PCG64(seed)
        self._land, self._roughness = _landscape(outlook)
        self._interrupted = Event()

    def plan(self, start: Floats, moves: int) -> Floats:
        periods, units = start.shape
        pool = [start, self._greedy()]
        if units == 1:
            return self._splice(pool)
        walk_moves = min(moves // 2, int(TUNE["walk"] * periods * units**2))
        walks = moves // max(walk_moves, 1)
        best = self._splice(pool)
        threads = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
        try:
            for done in range(0, walks, TUNE["walks"]):
                count = min(TUNE["walks"], walks - done)
                fresh = done < TUNE["fresh"] * walks
                heats = [TUNE["hot"] if fresh else TUNE["reheat"]] * count
                starts = [start if fresh and at % 2 else best for at in range(count)]
                keys = (self._keys.random_raw(count) >> 1).tolist()
                found = list(threads.map(self._walk, starts, heats, [walk_moves] * count, keys))
                pool += found
                best = self._splice([best, *pool])
                best = self._polish(best)
                pool.append(best)
                totals = [self._scores(outputs).sum() for outputs in found]
                if np.ptp(totals) <= 1e-9 * abs(totals[0]):
                    break
        finally:
            self._interrupted.set()
            threads.shutdown(cancel_futures=True)
        return best

    def _walk(self, start: Floats, heat: float, moves: int, key: int) -> Floats:
        """Cool from `heat`, a share of the curves' roughness, and end with long moves that take no noise."""
        periods = len(start)
        longest = min(periods, _LONG_MOVE)
        one, two, score, total = np.full((4, longest, MOST_CANDIDATES), np.inf)
        walk = Walk(start.copy(), np.zeros(periods), np.zeros(longest, STAGE), one, two, score, total)
        slices = math.ceil(moves / _MOVES_PER_SLICE)
        heats = np.geomspace(heat, TUNE["cold"], slices + 1) * self._roughness
        for at in range(slices):
            if self._interrupted.is_set():
                return start
            anneal(self._land, walk, moves // slices, heats[at], heats[at + 1], min(periods, _SHORT_MOVE), key ^ at)
        anneal(self._land, walk, min(moves // 50 + 10, _MOVES_PER_SLICE), 0.0, 0.0, longest, key ^ slices)
        return walk.outputs

    def _greedy(self) -> Floats:
        """The best of each period in turn, which is hard to beat wherever the ramps leave room."""
        outlook, periods = self._outlook, self._outlook.periods
        outputs, (variants, variant) = np.zeros(outlook.low.shape), outlook.variants
        for at, need in enumerate(outlook.needs.tolist()):
            window = periods.window(outputs[at - 1], outlook.capacity[at]) if at else outlook.boxes[0].copy()
            if window is not None and window["running"].any():
                curves = variants[variant[at]]
                outputs[at] = _GREEDY.search(
                    curves.arches, curves.kinds, window, periods.reach(window, need)[0]
                ).outputs
        return outputs

    def _scores(self, outputs: Floats) -> Floats:
        """Each period's objective, with a penalty for a zone and a heavier one for a missed need."""
        scores = np.empty(len(outputs))
        price_periods(self._land, outputs, scores)
        missed = np.abs(self._outlook.delivered(outputs) - self._outlook.needs)
        return scores + np.where(missed > 1e-6, missed * self._land.zone_penalty / (1 + self._outlook.high.max()), 0)

    def _splice(self, pool: list[Floats]) -> Floats:
        """The best schedule that takes each period from some member of the pool, and keeps the ramps at the joins."""
        rows, scores = np.stack(pool, axis=1), np.stack([self._scores(outputs) for outputs in pool], axis=1)
        totals, came_from = scores[0], []
        for at in range(1, len(rows)):
            low, high = self._outlook.windows_after(rows[at - 1, :, None], at)
            linked = ((low - _ROUNDING_MW <= rows[at]) & (rows[at] <= high + _ROUNDING_MW)).all(axis=2)
            options = np.where(linked, totals[:, None], totals[:, None] + 1e3 * self._land.zone_penalty)
            came_from.append(options.argmin(axis=0))
            totals = options.min(axis=0) + scores[at]
        path = [int(totals.argmin())]
        for choices in reversed(came_from):
            path.append(choices[path[-1]])
        spliced: Floats = rows[np.arange(len(rows)), path[::-1]]
        return spliced

    def _polish(self, outputs: Floats) -> Floats:
        """Move all units at once within their present pieces, which no pair of them can do."""
        polished = Program(self._outlook, segments_around(self._outlook, outputs)).solve(outputs)
        return self._splice([outputs, polished.outputs]) if polished.converged else outputs


def _landscape(outlook: Outlook) -> tuple[Landscape, float]:
    """Also returns the roughness of the curves: about the height of a ripple."""
    (variants, variant), ramps = outlook.variants, outlook.periods.ramps
    curves = variants[0]
    units, marks, roughness = np.zeros(len(ramps), MOVER), [], []
    for name, source in (("rise", ramps), ("fall", ramps), ("loss_linear", curves.whole.units)):
        units[name] = source[name]
    units[["first_piece", "stop_piece"]] = curves.whole.units[["first_piece", "stop_piece"]]
    for at, (first, stop) in enumerate(curves.arches.units[["first_piece", "stop_piece"]].tolist()):
        pieces = curves.arches.pieces[first:stop]
        ends = np.union1d(pieces["low"], pieces["high"])
        shifts = np.array([0, ramps["rise"][at], -ramps["rise"][at], ramps["fall"][at], -ramps["fall"][at]])
        shifted = np.unique(ends[:, None] + shifts)
        marks.append(shifted[(ends[0] < shifted) & (shifted < ends[-1])])
        if not curves.convex_units[at]:
            fit, residual = best_fit(curves.pieces[at])
            widest_zone = (pieces["low"][1:] - pieces["high"][:-1]).max(initial=0.0)
            roughness.append(3.25 * residual + fit.quadratic * widest_zone**2)
    units["stop_mark"] = np.cumsum([len(own) for own in marks])
    units["first_mark"][1:] = units["stop_mark"][:-1]
    pieces = np.stack([each.whole.pieces for each in variants])
    dearest = (np.abs(pieces["quadratic"]) * pieces["high"] + np.abs(pieces["linear"])) * pieces["high"]
    dearest += np.abs(pieces["constant"]) + pieces["amplitude"]
    dearest += pieces["exp_scale"] * np.exp(np.maximum(pieces["exp_rate"], 0) * pieces["high"])
    penalty = (100.0 + 4.0 * min(len(outlook), _LONG_MOVE)) * (float(dearest.max()) or 1.0)
    network = outlook.periods.network
    land = Landscape(
        outlook.low, outlook.high, units, pieces, variant, np.concatenate(marks), network.b, _NOISE, penalty
    )
    return land, float(np.mean(roughness or [0.0])) + 1e-9 * penalty
