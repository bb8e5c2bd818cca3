"""A lower bound for the whole horizon."""

import math

from dispatchsim.model.run import Run
from dispatchsim.optimizers.periods import Periods


def horizon_bound(run: Run, periods: Periods) -> float | None:
    audit = run.audit
    if all((audit.window[side][1:] == audit.limits[side][1:]).all() for side in (0, 1)):
        return math.fsum(run.ledger.periods["lower_bound"].tolist())
    return None
