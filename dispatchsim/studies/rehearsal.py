"""Compiles the kernels before workers start, so that they find them on disk and do not each compile their own."""

from collections.abc import Iterable

import numpy as np

from dispatchsim.model.load import Load
from dispatchsim.model.scenario import Scenario
from dispatchsim.model.unit import Unit
from dispatchsim.model.values import Floats
from dispatchsim.optimizers.protocol import Problem
from dispatchsim.simulation.simulate import simulate
from dispatchsim.studies.nature import is_convex
from dispatchsim.studies.trial import Trial


def rehearse(trials: Iterable[Trial]) -> None:
    """Run each method on a toy fleet. A real trial might take minutes, on one core."""
    for name, plans, proves, rippled in {_needs(trial) for trial in trials}:
        simulate(_toy(rippled), name or _repair, look_ahead=int(plans), prove=proves)


def _needs(trial: Trial) -> tuple[str | None, bool, bool, bool]:
    settings, losses = trial.run.settings, trial.run.scenario.losses
    rippled = not is_convex(trial.run) or (
        losses is not None and bool(np.linalg.eigvalsh(losses.b + losses.b.T)[0] < 0)
    )
    return trial.choice.name if trial.choice.built_in else None, bool(settings.look_ahead), settings.prove, rippled


def _toy(rippled: bool) -> Scenario:
    units = [
        Unit(
            name,
            10,
            100,
            cost_quadratic=slope,
            valve_amplitude=50 * rippled,
            valve_frequency=0.1,
            ramp_up=20,
            ramp_down=20,
        )
        for name, slope in (("A", 0.01), ("B", 0.03))
    ]
    return Scenario("toy", units, Load(np.array([97.0, 133.0])))


def _repair(problem: Problem) -> Floats:
    return problem.repair(problem.low)
