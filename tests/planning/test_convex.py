"""The convex planner against SciPy's solvers, which see the whole horizon as one problem."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, minimize

import dispatchsim as ds
from tests.fleets import feasible_scenario, loss, random_losses


def convex_fleet(rng, size, linear=False):
    units = []
    for at in range(size):
        low, ramps = rng.uniform(0, 40), rng.uniform(5, 40, 2)
        high = low + rng.uniform(40, 160)
        units.append(
            ds.Unit(
                f"G{at}",
                low,
                high,
                cost_quadratic=0 if linear or rng.random() < 0.2 else rng.uniform(0.002, 0.05),
                cost_linear=rng.uniform(5, 40),
                ramp_up=ramps[0],
                ramp_down=ramps[1],
                initial_output=rng.uniform(low, high),
            )
        )
    return units


def ramp_rows(scenario):
    """Bounds on each output, and the matrix of steps with their limits. Outputs run period by period."""
    units, periods = scenario.units, scenario.periods
    up, down, start = (np.array([getattr(u, key) for u in units]) for key in ("ramp_up", "ramp_down", "initial_output"))
    steps = np.eye(periods * len(units)) - np.eye(periods * len(units), k=-len(units))
    offset = np.concatenate([start, np.zeros((periods - 1) * len(units))])
    bounds = [(unit.p_min, unit.p_max) for unit in units] * periods
    return bounds, steps, offset - np.tile(down, periods), offset + np.tile(up, periods)


def slsqp_optimum(scenario):
    shape = scenario.periods, len(scenario.units)
    a, b = (np.tile([getattr(u, key) for u in scenario.units], shape[0]) for key in ("cost_quadratic", "cost_linear"))
    bounds, steps, low, high = ramp_rows(scenario)
    demand = scenario.load.demand
    balance = NonlinearConstraint(
        lambda x: x.reshape(shape).sum(axis=1) - loss(scenario.losses, x.reshape(shape)), demand, demand
    )
    result = minimize(
        lambda x: (a * x + b) @ x / 100,
        np.mean(bounds, axis=1),
        jac=lambda x: (2 * a * x + b) / 100,
        method="SLSQP",
        bounds=bounds,
        constraints=[balance, LinearConstraint(steps, low, high)],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert np.abs(balance.fun(result.x) - demand).max() < 1e-5
    return result.fun * 100


@pytest.mark.parametrize("lossy", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_a_whole_plan_is_optimal_and_proved(seed, lossy):
    rng = np.random.default_rng(seed)
    scenario = feasible_scenario(rng, convex_fleet(rng, 4), random_losses(rng, 4, True) if lossy else None, 6)
    run = ds.simulate(scenario, look_ahead="all")
    optimum = slsqp_optimum(scenario)
    assert run.feasible
    assert not run.notices
    assert run.total_cost == pytest.approx(optimum, rel=1e-7)
    assert run.lower_bound <= run.total_cost
    assert run.gap < 1e-7
    assert ds.simulate(scenario, "lambda", look_ahead="all").total_cost == pytest.approx(optimum, rel=1e-7)


def least_unserved(scenario):
    """None if a surplus cannot be avoided."""
    bounds, steps, low, high = ramp_rows(scenario)
    totals = np.kron(np.eye(scenario.periods), np.ones(len(scenario.units)))
    rows, limits = np.vstack([steps, -steps, totals]), np.concatenate([high, -low, scenario.load.demand])
    result = linprog(-np.ones(len(bounds)), rows, limits, bounds=bounds)
    return scenario.load.demand.sum() + result.fun if result.success else None


@pytest.mark.parametrize("seed", range(12))
def test_where_no_plan_serves_all_the_least_is_unserved(seed):
    rng = np.random.default_rng(seed)
    # With slow falls, the linear program would gain by shedding load that could be served, which a run never does.
    units = [replace(unit, ramp_down=200) for unit in convex_fleet(rng, 3)]
    rises = np.cumsum(rng.choice([0, 5, 90], 8, p=[0.4, 0.3, 0.3]))
    scenario = ds.Scenario("steep", units, sum(unit.initial_output for unit in units) + rises)
    run = ds.simulate(scenario, look_ahead="all")
    assert run.summary()["surplus_mwh"] == 0
    assert run.summary()["unserved_mwh"] == pytest.approx(least_unserved(scenario), abs=1e-5)
