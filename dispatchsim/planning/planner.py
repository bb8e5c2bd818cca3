"""Look-ahead."""

from dispatchsim.errors import InputError
from dispatchsim.kernels.records import Records
from dispatchsim.model.settings import RunSettings
from dispatchsim.model.values import Flags, Floats
from dispatchsim.optimizers.periods import Periods


class Planner:
    def __init__(self, periods: Periods, settings: RunSettings) -> None:
        raise InputError("look-ahead is not available yet.")

    def update(self, index: int, previous: Floats, broken: Flags) -> None:
        raise NotImplementedError

    def account(self) -> tuple[int, float]:
        raise NotImplementedError

    def narrow(self, index: int, plain: Records, need: float) -> Records:
        raise NotImplementedError
