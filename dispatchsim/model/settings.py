"""The choices that, with a scenario, decide a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from dispatchsim.errors import InputError, unknown
from dispatchsim.model.limits import MAX_PERIODS, MAX_SEED
from dispatchsim.model.values import Value, number, whole_number

OBJECTIVES = ("cost", "emission", "combined")
LookAhead: TypeAlias = int | Literal["all"]
Setting: TypeAlias = bool | int | float | str | None


@dataclass(frozen=True, eq=False)
class RunSettings(Value):
    """`optimizer` is as the user wrote it; `optimizer_settings` holds every setting, defaults included.

    With `prove`, each period's problem is also solved exactly, to set the optimum beside the optimizer's answer.
    """

    optimizer: str
    optimizer_settings: Mapping[str, Setting] = field(default_factory=dict)
    seed: int = 0
    look_ahead: LookAhead = 0
    replan_every: int | None = None
    plan_effort: float = 1.0
    objective: str = "cost"
    emission_price: float | None = None
    prove: bool = False

    def __post_init__(self) -> None:
        self._set("seed", whole_number("seed", self.seed, 0, MAX_SEED))
        self._set("plan_effort", number("plan_effort", self.plan_effort, 0, 1e4))
        if not isinstance(self.look_ahead, str) or self.look_ahead != "all":
            self._set("look_ahead", whole_number('look_ahead, unless "all",', self.look_ahead, 0, MAX_PERIODS))
        if self.replan_every is not None:
            self._set("replan_every", whole_number("replan_every", self.replan_every, 1, MAX_PERIODS))
            if self.look_ahead != "all" and self.replan_every > max(self.look_ahead, 1):
                raise InputError(
                    f"replan_every is {self.replan_every}, but a plan sees only {self.look_ahead} periods ahead; "
                    "lower --replan-every or raise --look-ahead."
                )
        if self.objective not in OBJECTIVES:
            raise unknown("objective", self.objective, OBJECTIVES)
        if self.emission_price is not None:
            self._set("emission_price", number("emission_price", self.emission_price, 0))
            if self.objective != "combined":
                raise InputError("an emission price is used only by the combined objective; add --objective combined.")

    @property
    def optimizer_name(self) -> str:
        return self.optimizer.partition(":")[0]
