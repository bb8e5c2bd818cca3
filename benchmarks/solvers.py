"""Our optimizers against PyPSA, SciPy, pyswarms and SCIP: python -m benchmarks.solvers"""

import itertools
from collections.abc import Iterator
from contextlib import chdir
from functools import partial
from tempfile import TemporaryDirectory

import dispatchsim as ds
from benchmarks import peers
from benchmarks.measure import HEADER, Work, faster, side_by_side
from dispatchsim.model.settings import LookAhead


def ours(scenario: ds.Scenario, optimizer: str, look_ahead: LookAhead = 0, history: ds.History | None = None) -> Work:
    seeds = itertools.count()

    def work() -> float | None:
        run = ds.simulate(scenario, optimizer, seed=next(seeds), look_ahead=look_ahead, history=history)
        assert run.feasible
        return run.total_cost

    return work


def rows() -> Iterator[str]:
    day, lossless = ds.load_scenario("mansour6"), ds.load_scenario("mansour6", ignore=["losses"])
    small, large = ds.load_scenario("sinha13"), ds.load_scenario("sinha40")
    with ds.History("runs.sqlite") as history:
        timings = side_by_side(ours(lossless, "lambda", "all", history), partial(peers.pypsa_day, lossless, False), 5)
        yield faster("`mansour6` without losses, `--look-ahead all`, stored", "PyPSA, one solve", timings, 30)
        timings = side_by_side(ours(lossless, "lambda", 0, history), partial(peers.pypsa_day, lossless, True), 3, False)
        yield faster("The same, hour by hour, `lambda`, stored", "PyPSA, rolling horizon of 1", timings, 1000)
    timings = side_by_side(ours(day, "lambda"), partial(peers.slsqp_day, day), 9)
    yield faster("`mansour6`, `lambda`, audited", "SciPy's SLSQP", timings, 15)
    timings = side_by_side(ours(day, "pso"), partial(peers.pyswarms_day, day, 20, 120), 9)
    yield faster("`mansour6`, `pso`, 20 by 120", "pyswarms", timings, 40, cheaper=True)
    timings = side_by_side(
        ours(large, "pso:particles=100,iterations=1000"), partial(peers.pyswarms_day, large, 100, 1000), 9
    )
    yield faster("`sinha40`, `pso`, 100 by 1,000", "pyswarms", timings, 4, cheaper=True)
    timings = side_by_side(ours(small, "exact"), partial(peers.scip_period, small, 60), 3, False)
    yield faster("`sinha13`, `exact`", "SCIP", timings, 100)
    timings = side_by_side(ours(large, "exact"), partial(peers.scip_period, large, 60), 1, False)
    yield faster("`sinha40`, `exact`", "SCIP, stopped at 60 s", timings, 1000)


def main() -> None:
    print(HEADER)
    with TemporaryDirectory() as folder, chdir(folder):  # pyswarms writes a log where it is imported
        for row in rows():
            print(row, flush=True)


if __name__ == "__main__":
    main()
