"""Turns a scenario's periods into problems: the window that the ramps leave, and the demand that it can reach."""

from functools import lru_cache

import numpy as np

from dispatchsim.kernels.ramps import RAMP, ramp_window
from dispatchsim.kernels.records import WINDOW, Records
from dispatchsim.kernels.zones import reach
from dispatchsim.model.objective import Objective, Weights
from dispatchsim.model.scenario import Scenario
from dispatchsim.model.settings import RunSettings
from dispatchsim.model.values import Floats
from dispatchsim.optimizers.curves import Curves
from dispatchsim.optimizers.network import Network
from dispatchsim.optimizers.protocol import ZONE_STEPS

OFF = -1.0
"""The capacity of a unit that is out: below any lowest output."""


class Periods:
    """What one run needs to pose its problems."""

    def __init__(self, scenario: Scenario, settings: RunSettings) -> None:
        fleet, hours = scenario.fleet, scenario.load.hours
        self.scenario = scenario
        self.network = network = Network(scenario)
        self.objective = objective = Objective(scenario, settings)
        self.ramps = np.empty(len(scenario.units), RAMP)
        self.ramps["lowest"] = fleet.lowest
        self.ramps["rise"], self.ramps["fall"] = fleet.ramp_up * hours, fleet.ramp_down * hours
        self.needs: Floats = scenario.load.demand + network.constant
        self.emission_weights = objective.emission_weights(scenario.load.demand)
        self.curves = lru_cache(64)(lambda weight: Curves(scenario, network, Weights(objective.cost_weight, weight)))
        self._tables = self.curves_in(0).whole

    def curves_in(self, index: int) -> Curves:
        return self.curves(self.emission_weights.item(index))

    def window(self, previous: Floats, capacity: Floats) -> Records | None:
        """None when no unit runs. A previous output of NaN sets no ramp limit."""
        window = np.empty(len(previous), WINDOW)
        return window if ramp_window(self.ramps, previous, capacity, window) else None

    def reach(self, window: Records, need: float) -> tuple[float, bool]:
        """Complete the window. Returns the nearest need that it can meet, and whether that is sure to be nearest."""
        return reach(self._tables, window, need, ZONE_STEPS)
