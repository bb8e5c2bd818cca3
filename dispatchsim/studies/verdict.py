"""What a study found, in a plain sentence."""

import math
from collections.abc import Sequence

from dispatchsim.model.run import Run
from dispatchsim.studies.arm import NEGLIGIBLE, Arm
from dispatchsim.studies.ranking import SIGNIFICANCE, PairTest, Ranking

_MOST_NAMED = 3
_LOWER = {"cost": "is cheaper than", "emission": "emits less than", "combined": "has a lower combined objective than"}
_QUANTITY = {"cost": "cost", "emission": "emission", "combined": "combined objective"}


def case_verdict(ranking: Ranking, tests: Sequence[PairTest]) -> str:
    """One sentence on the arms of one case: who leads and by how much, who fails, and who reaches the optimum."""
    ranked = ranking.ranked()
    if not ranked:
        return f"no trial of {_names(ranking.arms)} gave a feasible schedule, so nothing is ranked."
    clauses = _standing(ranked, tests) if len(ranked) > 1 else [_alone(ranked[0])]
    return "; ".join(filter(None, [*clauses, _shortcomings(ranking.arms), _proof(ranked)])) + "."


def front_verdict(front: Sequence[Run], compromise: Run | None) -> str:
    if compromise is None:
        return "No run gave a feasible schedule, so there is no front."
    cheapest, cleanest, chosen = ((run.total_cost or 0.0, run.emission or 0.0) for run in (*_ends(front), compromise))
    if len(front) == 1:
        return f"No trade-off was found: one schedule has the least cost and the least emission, {_point(*chosen)}."
    return (
        f"The front runs from {_point(*cheapest)} to {_point(*cleanest)}; the best compromise, {_point(*chosen)}, "
        f"makes {(cheapest[1] - chosen[1]) / (cheapest[1] - cleanest[1]):.0%} of the possible cut in emission for "
        f"{(chosen[0] - cheapest[0]) / (cleanest[0] - cheapest[0]):.0%} of its cost."
    )


def amount(value: float, digits: int = 3) -> str:
    """At least two decimals and `digits` significant figures, with no exponent."""
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 2) if value else 2
    return f"{value:,.{min(decimals, 12)}f}"


def _ends(front: Sequence[Run]) -> tuple[Run, Run]:
    return front[0], front[-1]


def _point(cost: float, emission: float) -> str:
    return f"cost {amount(cost, 7)} with emission {amount(emission, 6)}"


def _alone(arm: Arm) -> str:
    values, quantity = arm.values, _QUANTITY[arm.settings.objective]
    return f"the {'mean ' * (len(values) > 1)}{quantity} of {_name(arm)} is {amount(sum(values) / len(values), 6)}"


def _standing(ranked: Sequence[Arm], tests: Sequence[PairTest]) -> list[str]:
    """The leader beside each kind of rival. A clause on several rivals gives the figures of the nearest."""
    leader, *rivals = ranked
    pairs = {frozenset((pair.first, pair.second)): pair for pair in tests}
    kinds: dict[str, list[tuple[Arm, PairTest]]] = {}
    for rival in rivals:
        pair = pairs[frozenset((leader.label, rival.label))]
        kind = "untested" if pair.test is None else {leader.label: "beaten", None: "level"}.get(pair.better, "ahead")
        kinds.setdefault(kind, []).append((rival, pair))
    clauses = {"level": _level, "beaten": _beaten, "untested": _untested, "ahead": _ahead}
    return [clause(leader, *zip(*kinds[kind], strict=True)) for kind, clause in clauses.items() if kind in kinds]


def _level(leader: Arm, rivals: Sequence[Arm], pairs: Sequence[PairTest]) -> str:
    between = _between(leader, rivals)
    p_values = [pair.p_holm for pair in pairs if pair.p_holm is not None]
    if all(pair.mean_difference == 0 and not pair.effect for pair in pairs):
        return f"there is no difference {between} beyond rounding"
    evidence = f" (p {'>=' if len(p_values) > 1 else '='} {min(p_values):.2g})" if p_values else ""
    one_sided = any(abs(pair.effect or 0) == 1 and (pair.p_holm or 0) >= SIGNIFICANCE for pair in pairs)
    return f"no difference {between} is shown{evidence}" + ", but these are too few trials to show one" * one_sided


def _beaten(leader: Arm, rivals: Sequence[Arm], pairs: Sequence[PairTest]) -> str:
    p_values = [pair.p_holm for pair in pairs if pair.p_holm is not None]
    evidence = f" (p {'<=' if len(p_values) > 1 else '='} {max(p_values):.2g})" if p_values else ""
    lead = min(_lead(leader, pair) for pair in pairs)
    if lead <= 0:
        return f"{_name(leader)} ranks ahead of {_names(rivals)}{evidence}"
    lower = f"{_name(leader)} {_LOWER[leader.settings.objective]} {_names(rivals)}{evidence}"
    return f"{lower}{_by(lead, leader, len(rivals) > 1, ' on average' * bool(p_values))}"


def _untested(leader: Arm, rivals: Sequence[Arm], pairs: Sequence[PairTest]) -> str:
    level = [rival for rival, pair in zip(rivals, pairs, strict=True) if pair.mean_difference == 0]
    behind = {rival: lead for rival, pair in zip(rivals, pairs, strict=True) if (lead := _lead(leader, pair)) > 0}
    seen = []
    if level:
        seen.append(f"there is no difference {_between(leader, level)} beyond rounding")
    if behind:
        lower = f"{_name(leader)} {_LOWER[leader.settings.objective]} {_names(list(behind))}"
        seen.append(lower + _by(min(behind.values()), leader, len(behind) > 1, ""))
    return (f"{', and '.join(seen)}, though " if seen else "") + "no test was possible with one trial"


def _ahead(leader: Arm, rivals: Sequence[Arm], pairs: Sequence[PairTest]) -> str:
    steadier = any(len(rival.values) / len(rival.runs) < len(leader.values) / len(leader.runs) for rival in rivals)
    merit = "is feasible more often" if steadier else "has the best mean"
    p_value = max(pair.p_holm or 0 for pair in pairs)
    return f"{_name(leader)} {merit}, but a typical trial of {_names(rivals)} is better (p = {p_value:.2g})"


def _between(leader: Arm, rivals: Sequence[Arm]) -> str:
    return f"in {_QUANTITY[leader.settings.objective]} between {_names([leader, *rivals])}"


def _lead(leader: Arm, pair: PairTest) -> float:
    return (pair.mean_difference or 0.0) * (-1 if pair.first == leader.label else 1)


def _by(lead: float, leader: Arm, at_least: bool, on_average: str) -> str:
    values = leader.values
    scale = abs(sum(values) / len(values))
    size = f"{'at least ' * at_least}{amount(lead)}{on_average}"
    if lead < NEGLIGIBLE * scale:
        return f", {'the nearest' if at_least else 'but'} by a negligible {amount(lead)}{on_average}"
    return f" by {size}" + (f", or {amount(100 * lead / scale, 2)}%" if scale else "")


def _shortcomings(arms: Sequence[Arm]) -> str:
    faulty = [arm for arm in arms if len(arm.values) < len(arm.runs)]
    if len(faulty) > _MOST_NAMED:
        return f"{_names(faulty)} have infeasible or failed trials"
    return ", and ".join(f"{_name(arm)} {_faults(arm)}" for arm in faulty)


def _faults(arm: Arm) -> str:
    failed = sum(run.status != "completed" for run in arm.runs)
    counts = {"is infeasible": len(arm.runs) - len(arm.values) - failed, "failed": failed}
    return " and ".join(f"{fault}{_among(count, arm)}" for fault, count in counts.items() if count)


def _proof(ranked: Sequence[Arm]) -> str:
    proved = [arm for arm in ranked if arm.optimal_trials is not None]
    if not proved:
        return ""
    optimum = "the proven optimum" if proved[0].runs[0].scenario.periods == 1 else "each period's proven optimum"
    always = [arm for arm in proved if arm.optimal_trials == len(arm.runs)]
    sometimes = [arm for arm in proved if arm.optimal_trials and arm not in always]
    if not always and not sometimes:
        return f"no trial reaches {optimum}"
    by = [_names(always) + " in every trial" * any(len(arm.runs) > 1 for arm in always)] if always else []
    if len(sometimes) > _MOST_NAMED:
        by.append(f"{_names(sometimes)} in some trials")
    else:
        by += [_name(arm) + _among(arm.optimal_trials or 0, arm) for arm in sometimes]
    return f"{optimum} is reached by {', and by '.join(by)}"


def _among(count: int, arm: Arm) -> str:
    return f" in {count} of {len(arm.runs)} trials" if len(arm.runs) > 1 else ""


def _name(arm: Arm) -> str:
    return arm.label.removesuffix(f" {arm.case}") if arm.case else arm.label


def _names(arms: Sequence[Arm]) -> str:
    names = [_name(arm) for arm in arms]
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
