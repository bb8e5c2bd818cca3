from dataclasses import replace

import numpy as np
import pytest

import dispatchsim as ds
from dispatchsim.simulation.simulate import execute, prepare
from tests.fleets import random_scenarios, slow_and_fast, unit_objective


@pytest.mark.parametrize("look_ahead", [1, 5, "all"])
@pytest.mark.parametrize("optimizer", ["exact", "lambda", "pso"])
def test_a_dear_unit_is_started_in_time(optimizer, look_ahead):
    run = ds.simulate(slow_and_fast(), optimizer, look_ahead=look_ahead)
    assert run.feasible
    assert run.total_cost == pytest.approx(5700, abs=1e-6)


def test_a_periods_bound_is_for_its_ramp_window_and_the_runs_for_the_horizon():
    run = ds.simulate(slow_and_fast(), look_ahead="all")
    assert run.periods.lower_bound.tolist() == pytest.approx([1000, 3500])
    assert run.periods.optimum.tolist() == pytest.approx([2200, 3500])
    assert run.lower_bound == pytest.approx(5700)


def test_the_plan_follows_the_forecast_and_the_dispatch_the_truth():
    run = ds.simulate(slow_and_fast(ds.Load([100, 150], forecast=[0, 140])), look_ahead=1)
    assert run.schedule.B.tolist() == pytest.approx([20, 40])
    assert "the forecast was 10 MW too low" in run.ledger.notes[2]


def test_serving_load_comes_before_the_plan():
    load = ds.Load([100, 15, 30], forecast=[100, 100, 140])
    run = ds.simulate(slow_and_fast(load), look_ahead=2, replan_every=2)
    assert run.feasible
    assert run.schedule.B.tolist() == pytest.approx([0, 15, 0], abs=1e-6)


@pytest.mark.parametrize(("planned", "short"), [(True, 0), (False, 60)])
def test_only_a_planned_outage_is_seen_coming(planned, short):
    scenario = slow_and_fast([80] * 4, outages=[ds.Outage("A", 4, 4, planned)])
    assert ds.simulate(scenario, look_ahead="all").summary()["unserved_mwh"] == pytest.approx(short)


def test_a_unit_may_fall_with_its_availability_but_no_faster():
    units = [
        ds.Unit("derated", 0, 100, cost_linear=10, ramp_down=10, available=[100, 50, 50]),
        ds.Unit("dear", 0, 100, cost_linear=50),
    ]
    assert ds.simulate(ds.Scenario("a", units, [100, 60, 60]), look_ahead="all").schedule.derated.tolist() == [
        100,
        50,
        50,
    ]
    run = ds.simulate(ds.Scenario("b", units, [100, 30, 30]), look_ahead="all")
    assert run.feasible
    assert run.schedule.derated.tolist() == pytest.approx([40, 30, 30])


@pytest.mark.parametrize("keys", [{"look_ahead": 3}, {"look_ahead": 6, "replan_every": 4}, {"look_ahead": "all"}])
def test_the_true_future_changes_nothing_before_it(keys):
    island = ds.load_scenario("island", end=40)
    demand = np.concatenate([island.load.demand[:20], island.load.demand[20:] * 0.9])
    outages = [*island.outages, ds.Outage(island.units[0].name, 21, 30)]
    other = replace(island, load=replace(island.load, demand=demand), outages=outages)
    one, two = (ds.simulate(scenario, plan_effort=0.01, **keys).ledger.outputs for scenario in (island, other))
    assert np.array_equal(one[:20], two[:20])
    assert not np.array_equal(one[20], two[20])


@pytest.mark.parametrize("keys", [{"look_ahead": 1}, {"look_ahead": 3, "replan_every": 3}, {"look_ahead": "all"}])
def test_no_rule_but_the_balance_is_ever_broken_at_a_seam(keys):
    rng = np.random.default_rng(0)
    for scenario in random_scenarios(21, 15, sizes=(2, 4), periods=8):
        forecast = scenario.load.demand * rng.uniform(0.8, 1.2, 8)
        misled = replace(scenario, load=replace(scenario.load, forecast=forecast), outages=[ds.Outage("G0", 4, 5)])
        run = ds.simulate(misled, "pso:iterations=5", plan_effort=0.02, **keys)
        assert {violation.kind for violation in ds.verify(misled, run.schedule).violations} <= {"balance"}
        assert not any("infeasible answer" in note for note in run.ledger.notes.values())


def test_a_whole_plan_is_feasible_and_never_dearer_than_none():
    for scenario in random_scenarios(3, 60, sizes=(1, 2, 3, 5), periods=6):
        planned, greedy = ds.simulate(scenario, look_ahead="all", plan_effort=0.02), ds.simulate(scenario)
        assert planned.feasible
        assert planned.lower_bound <= planned.total_cost
        assert not greedy.feasible or planned.total_cost <= greedy.total_cost + 1e-4


def best_on_grid(scenario):
    """Dynamic programming over the first of two lossless units, in steps of 0.25 MW."""
    one, two = scenario.units
    grid, totals, before = np.arange(one.p_min, one.p_max + 0.1, 0.25), 0.0, None
    for demand in scenario.load.demand:
        if before is not None:
            step = grid[:, None] - grid
            allowed = (np.abs(step) <= one.ramp_up) & (np.abs(demand - before - step) <= two.ramp_up)
            totals = np.where(allowed, totals, np.inf).min(axis=1)
        totals, before = totals + unit_objective(one, grid) + unit_objective(two, demand - grid), demand
    return totals.min()


@pytest.mark.parametrize("seed", range(6))
def test_the_plan_and_its_bound_bracket_brute_force(seed):
    rng = np.random.default_rng(seed)
    curve = {"cost_quadratic": 0.01, "valve_amplitude": 80, "ramp_up": 15, "ramp_down": 15}
    units = [
        ds.Unit("one", 10, 150, cost_linear=9, valve_frequency=0.08, zones=[(60, 70)], **curve),
        ds.Unit("two", 20, 160, cost_linear=rng.uniform(8, 12), valve_frequency=0.11, **curve),
    ]
    scenario = ds.Scenario("pair", units, 150 + np.cumsum(rng.integers(-18, 19, 8)))
    run = ds.simulate(scenario, look_ahead="all")
    assert run.lower_bound <= run.total_cost <= best_on_grid(scenario) + 1e-6


def test_a_tenth_of_the_effort_beats_the_best_published_day():
    scenario = ds.load_scenario("ded10", ignore=["losses"])
    assert "period 20" in ds.simulate(scenario).ledger.notes[20]
    run = ds.simulate(scenario, look_ahead="all", plan_effort=0.1)
    assert run.feasible
    assert 1_010_758.8 < run.lower_bound < run.total_cost < 1_016_276


def test_the_plan_does_not_depend_on_the_number_of_cores(monkeypatch):
    scenario = ds.load_scenario("ded5")
    on_all = ds.simulate(scenario, "lambda", look_ahead="all", plan_effort=0.02)
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    assert ds.simulate(scenario, "lambda", look_ahead="all", plan_effort=0.02).schedule.equals(on_all.schedule)


@pytest.mark.parametrize("keys", [{"look_ahead": 5, "replan_every": 3}, {"look_ahead": "all"}])
def test_a_run_goes_on_from_any_period_bit_for_bit(keys):
    fresh, choice = prepare(ds.load_scenario("island", end=48), "pso:iterations=4", seed=2, plan_effort=0.01, **keys)
    whole = execute(fresh, choice)
    for stop in (1, 8, 9, 31, 48):
        rows = {
            name: getattr(whole.ledger, name)[:stop] for name in ("periods", "outputs", "costs", "emissions", "states")
        }
        part = replace(whole.ledger, **rows, notes={k: note for k, note in whole.ledger.notes.items() if k <= stop})
        resumed = execute(replace(fresh, ledger=part), choice)
        assert all(getattr(whole, table).equals(getattr(resumed, table)) for table in ("periods", "outputs", "events"))
        assert np.array_equal(resumed.ledger.periods["planned_in"], whole.ledger.periods["planned_in"])
