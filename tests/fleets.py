"""Random fleets, and a brute-force search that shares nothing with the solvers."""

import itertools
import math

import numpy as np

import dispatchsim as ds


def random_unit(rng, name, ramps=False, emits=False):
    """Any cost model, with concave and falling curves, jumps between fuels, zones and fixed outputs among them."""
    low = float(rng.choice([0, rng.uniform(5, 60)]))
    high = low if rng.random() < 0.05 else low + rng.uniform(20, 150)
    cuts = [low, *sorted(rng.uniform(low, high, 2)), high]
    model = rng.choice(["smooth", "valve", "points", "fuels"]) if high > low else "smooth"
    keys = _polynomial(rng, valve=model == "valve")
    if model == "points":
        keys = {"cost_points": list(zip(cuts, np.cumsum(rng.uniform(-2, 20, 4) * np.diff([0, *cuts])), strict=True))}
    if model == "fuels":
        keys = {"fuels": [ds.Fuel(*span, **_polynomial(rng, rng.random() < 0.5)) for span in itertools.pairwise(cuts)]}
    if high > low and rng.random() < 0.4:
        edges = sorted(rng.uniform(low, high, 2 * rng.integers(1, 3)))
        edges[0] = low if rng.random() < 0.2 else edges[0]
        keys["zones"] = list(zip(edges[::2], edges[1::2], strict=True))
    if emits:
        keys |= {
            "emission_quadratic": rng.uniform(-0.005, 0.02),
            "emission_linear": rng.uniform(-1, 1),
            "emission_constant": rng.uniform(250, 400),
            "emission_exp_scale": rng.choice([0, rng.uniform(0, 3)]),
            "emission_exp_rate": rng.uniform(-0.03, 0.03),
        }
    if ramps:
        up, down = (0.0, 0.0) if rng.random() < 0.15 else rng.uniform(3, 80, 2)
        start = random_output(rng, ds.Unit(name, low, high, **keys))
        keys |= {"ramp_up": up, "ramp_down": down, "initial_output": start}
    return ds.Unit(name, low, high, **keys)


def _polynomial(rng, valve):
    keys = {
        "cost_quadratic": rng.choice([0, rng.uniform(0, 0.05), rng.uniform(-0.02, 0)], p=[0.2, 0.7, 0.1]),
        "cost_linear": rng.uniform(-10, 2) if rng.random() < 0.15 else rng.uniform(2, 15),
        "cost_constant": rng.uniform(0, 200),
    }
    return keys | ({"valve_amplitude": rng.uniform(1, 300), "valve_frequency": rng.uniform(0.02, 0.2)} if valve else {})


def random_losses(rng, size, definite=None):
    root = rng.normal(size=(size, size))
    b = root @ root.T / size if (rng.random() < 0.5 if definite is None else definite) else root
    return ds.Losses(
        b * rng.choice([1e-5, 1e-4, 3e-4]) / max(size / 3, 1) / np.abs(b).max(), rng.uniform(-0.01, 0.01, size), 0.1
    )


def random_output(rng, unit, low=0.0, high=math.inf):
    segments = [(max(start, low), min(end, high)) for start, end in unit.segments if start <= high and low <= end]
    start, end = segments[rng.integers(len(segments))]
    return float(rng.choice([start, end, rng.uniform(start, end)], p=[0.1, 0.1, 0.8]))


def window(unit, previous):
    if previous is None or unit.ramp_up is None:
        return unit.p_min, unit.p_max
    return max(unit.p_min, previous - unit.ramp_down), min(unit.p_max, previous + unit.ramp_up)


def feasible_scenario(rng, units, losses, periods=1):
    """The load is what a random feasible schedule delivers, so a solution is known to exist."""
    previous, demand = [unit.initial_output for unit in units], []
    for _ in range(periods):
        previous = [random_output(rng, unit, *window(unit, p)) for unit, p in zip(units, previous, strict=True)]
        demand.append(sum(previous) - loss(losses, np.array(previous)))
    return ds.Scenario("random", units, demand, losses=losses) if min(demand) >= 0 else None


def random_scenarios(seed, count, sizes=(2, 3), periods=1):
    rng = np.random.default_rng(seed)
    while count:
        size, ramps = rng.choice(sizes), periods > 1 or rng.random() < 0.5
        units = [random_unit(rng, f"G{at}", ramps, emits=True) for at in range(size)]
        if size > 1 and rng.random() < 0.2:
            units[1] = ds.Unit(
                **{key: getattr(units[0], key) for key in ds.Unit.__dataclass_fields__} | {"name": "twin"}
            )
        scenario = feasible_scenario(rng, units, random_losses(rng, size) if rng.random() < 0.6 else None, periods)
        if scenario is not None:
            count -= 1
            yield scenario


def loss(losses, outputs):
    return 0.0 if losses is None else ((outputs @ losses.b) * outputs).sum(-1) + outputs @ losses.b0 + losses.b00


def unit_objective(unit, outputs, cost_weight=1.0, emission_weight=0.0):
    """Infinite where the output is not allowed."""
    cost = np.full(np.shape(outputs), np.inf)
    for curve, start, end in [(fuel, fuel.p_from, fuel.p_to) for fuel in unit.fuels] or [
        (unit, unit.p_min, unit.p_max)
    ]:
        value = curve.cost_quadratic * outputs**2 + curve.cost_linear * outputs + curve.cost_constant
        value = value + np.abs(curve.valve_amplitude * np.sin(curve.valve_frequency * (start - outputs)))
        cost = np.minimum(cost, np.where((start <= outputs) & (outputs <= end), value, np.inf))
    if unit.cost_points:
        cost = cost + np.interp(outputs, *np.array(unit.cost_points).T)
    allowed = np.isfinite(cost)
    for start, end in unit.zones:
        allowed &= ~((start < outputs) & (outputs < end))
    safe = np.where(allowed, outputs, 0.0)
    emission = unit.emission_quadratic * safe**2 + unit.emission_linear * safe + unit.emission_constant
    emission += unit.emission_exp_scale * np.exp(unit.emission_exp_rate * safe)
    return np.where(allowed, cost_weight * np.where(allowed, cost, 0.0) + emission_weight * emission, np.inf)


def corners(unit):
    """Every output at which the unit's curve has a kink, a jump or an end."""
    found = [unit.p_min, unit.p_max, *np.ravel(unit.zones), *(output for output, _ in unit.cost_points)]
    for curve, start, end in [(fuel, fuel.p_from, fuel.p_to) for fuel in unit.fuels] or [
        (unit, unit.p_min, unit.p_max)
    ]:
        found += [start, *(np.arange(start, end, math.pi / curve.valve_frequency) if curve.valve_amplitude else ())]
    return found


def brute_force(scenario, weights=(1.0, 0.0), steps=120):
    """The least objective of the first period on a grid with every corner, each unit in turn closing the balance."""
    units, losses, best = scenario.units, scenario.losses, math.inf
    windows = [window(unit, unit.initial_output) for unit in units]
    grids = [
        np.clip([*np.linspace(*ends, steps), *corners(unit)], *ends) for unit, ends in zip(units, windows, strict=True)
    ]
    for last in range(len(units)):
        axes = [[0.0] if at == last else np.unique(grid) for at, grid in enumerate(grids)]
        points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(units))
        short = scenario.load.demand[0] - points.sum(axis=1) + loss(losses, points)
        if losses is None:
            points[:, last] = short
        else:
            slope = 1 - losses.b0[last] - points @ (losses.b + losses.b.T)[last]
            points[:, last] = 2 * short / (slope + np.sqrt(np.maximum(slope**2 - 4 * losses.b[last, last] * short, 0)))
        points = points[(windows[last][0] <= points[:, last]) & (points[:, last] <= windows[last][1])]
        totals = sum(unit_objective(unit, points[:, at], *weights) for at, unit in enumerate(units))
        best = min(best, totals.min(initial=math.inf))
    return best


def slow_and_fast(demand=(100, 150), **keys):
    """A is cheap and quick. B is dear, and moves 20 MW an hour."""
    units = [
        ds.Unit("A", 0, 100, cost_linear=10, ramp_up=100, ramp_down=100),
        ds.Unit("B", 0, 100, cost_linear=50, ramp_up=20, ramp_down=20),
    ]
    return ds.Scenario("slow-and-fast", units, demand if isinstance(demand, ds.Load) else list(demand), **keys)
