"""The window that the ramps leave."""

import math

from dispatchsim.kernels.compile import kernel
from dispatchsim.kernels.records import Records, layout
from dispatchsim.model.values import Floats

RAMP = layout("lowest rise fall")
"""A unit's lowest allowed output, and the MW by which it may rise and fall in one period."""


@kernel
def ramp_window(ramps: Records, previous: Floats, capacity: Floats, window: Records) -> int:
    """Limits win over ramps. A unit whose capacity is under its lowest output is off. Returns how many units run."""
    running = 0
    for at in range(len(window)):
        ramp, allowed, before = ramps[at], window[at], previous[at]
        allowed.running = capacity[at] >= ramp.lowest
        running += allowed.running
        if not allowed.running:
            allowed.low, allowed.high = 0.0, 0.0
        elif math.isnan(before):
            allowed.low, allowed.high = ramp.lowest, capacity[at]
        else:
            allowed.low = min(max(before - ramp.fall, ramp.lowest), capacity[at])
            allowed.high = max(min(before + ramp.rise, capacity[at]), ramp.lowest)
    return running
