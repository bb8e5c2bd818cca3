"""Bad figures are refused when the model is built, by name."""

import math

import numpy as np
import pandas as pd
import pytest

import dispatchsim as ds

GOOD = ds.Unit("G1", 10, 100)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cost_linear": math.nan}, "cost_linear is nan"),
        ({"p_min": 200}, r"p_min \(200\) is above p_max"),
        ({"p_max": "100"}, "p_max is '100'; it must be a number"),
        ({"ramp_up": -1}, "ramp_up is -1"),
        ({"zones": [(50, 40)]}, "lower edge first"),
        ({"zones": [(0, 200)]}, "prohibit every output"),
        ({"cost_points": [(10, 1), (50, 2)]}, "cover 10 to 50"),
        ({"cost_points": [(10, 1), (100, 2)], "cost_linear": 3}, "both cost_points and cost_linear"),
        ({"fuels": [ds.Fuel(10, 40), ds.Fuel(50, 100)]}, "ends at 40"),
        ({"valve_amplitude": 1, "valve_frequency": 1e6}, "valve points, over the limit"),
        ({"emission_exp_scale": 1, "emission_exp_rate": 8}, "per unit"),
        ({"mean_hours_to_failure": 100}, "need both"),
        ({"available": [1, math.inf]}, "available of period 2"),
    ],
)
def test_a_bad_unit_is_named(keys, message):
    with pytest.raises(ds.InputError, match=f"unit 'G1': .*{message}"):
        ds.Unit(**{"name": "G1", "p_min": 10, "p_max": 100} | keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"units": [GOOD, GOOD]}, "'G1' is given to 2 units"),
        ({"load": [50, math.nan]}, "demand of period 2"),
        ({"losses": ds.Losses(np.eye(2) * 1e-5)}, "b is 2 by 2, but there are 1 units"),
        ({"losses": ds.Losses([[0.017]])}, "base_mva"),
        ({"outages": [ds.Outage("G2", 1, 1)]}, "unit in an outage 'G2'"),
    ],
)
def test_a_bad_scenario_is_explained(keys, message):
    with pytest.raises(ds.InputError, match=message):
        ds.Scenario(**{"name": "bad", "units": [GOOD], "load": [50]} | keys)


def test_per_unit_losses_are_converted():
    losses = ds.Losses([[0.02]], [0.01], 0.003, base_mva=100)
    assert losses.at(np.array([50.0])) == pytest.approx(100 * (0.02 * 0.5**2 + 0.01 * 0.5 + 0.003))


def test_a_callers_array_is_copied():
    demand = np.array([50.0, 60.0])
    scenario = ds.Scenario("copy", [GOOD], demand)
    demand[0] = 0
    assert scenario.load.demand.tolist() == [50, 60]


@pytest.mark.parametrize("demand", [pd.DataFrame([5.0, 6.0]), {3, 1, 2}, np.ma.array([1.0, 2.0], mask=[0, 1])])
def test_labels_unordered_values_and_gaps_do_not_pass_for_a_load(demand):
    with pytest.raises(ds.InputError, match="demand"):
        ds.Load(demand)


def test_a_table_gives_its_rows_and_not_its_labels():
    assert ds.Losses(pd.DataFrame([[1e-5, 0], [0, 2e-5]])).b.tolist() == [[1e-5, 0], [0, 2e-5]]
