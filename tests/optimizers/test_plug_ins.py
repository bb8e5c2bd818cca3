import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import dispatchsim as ds
from dispatchsim.optimizers.registry import BUILT_IN, choose, restore
from dispatchsim.testing import check_optimizer

PLUG_IN = '''
def sample(problem, tries=50, note="none"):
    """Random search."""
    points = problem.repair(problem.rng.uniform(problem.low, problem.high, (tries, len(problem.units))))
    return points[problem.cost(points).argmin()]
'''


@dataclass
class Sampler:
    tries: int = 30

    def solve(self, problem):
        points = problem.repair(problem.rng.uniform(problem.low, problem.high, (self.tries, len(problem.units))))
        costs = problem.cost(points)
        return ds.Solution(points[costs.argmin()], convergence=np.minimum.accumulate(costs))


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "my_search.py").write_text(PLUG_IN)
    record = tmp_path / "my_search-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: my-search\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[dispatchsim.optimizers]\nsample = my_search:sample\nbroken = absent:f\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("my_search", None)


@pytest.mark.parametrize("optimizer", [*BUILT_IN, Sampler(), Sampler])
def test_the_contract_is_kept(optimizer):
    assert check_optimizer(optimizer) is None


@pytest.mark.parametrize(
    ("optimizer", "fault"),
    [
        (lambda problem: problem.low, "infeasible answer"),
        (lambda problem: problem.repair(np.random.default_rng().uniform(problem.low, problem.high)), "replayed"),
        (
            lambda problem: problem.repair(problem.low) + 0 * (1 // int(min(problem.high - problem.low))),
            "ZeroDivision|zero width",
        ),
    ],
)
def test_the_contract_test_names_a_breach(optimizer, fault):
    with pytest.raises(AssertionError, match=fault):
        check_optimizer(optimizer)


def test_an_object_is_audited_counted_and_proved_like_ours():
    run = ds.simulate(ds.load_scenario("gaing6"), Sampler(40), prove=True)
    assert (run.optimizer, run.settings.optimizer_settings) == ("Sampler", {"tries": 40})
    assert run.summary()["evaluations"] == 40
    assert run.convergence.best.iloc[-1] == pytest.approx(run.total_cost)
    assert run.excess == pytest.approx(run.total_cost - 15_449.8995, abs=1e-3)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda low: low * np.nan, "output of G1 is NaN"),
        (lambda low: low[:2], r"shape \(2,\)"),
        (lambda low: sys.exit(4), "raised SystemExit"),
        (lambda low: None, "gave None"),
        (lambda low: low["key"], "raised IndexError"),
    ],
)
def test_what_is_not_a_schedule_fails_the_run_by_name(answer, message, tmp_path):
    def careless(problem):
        return answer(problem.low) if problem.demand < 940 else problem.repair(problem.low)

    with ds.History(tmp_path / "runs.sqlite") as history:
        with pytest.raises(ds.OptimizerError, match=f"'careless', in period 3,.*{message}"):
            ds.simulate(ds.load_scenario("mansour6"), careless, history=history)
        stored = history.load("last")
    assert (stored.status, len(stored.ledger), stored.total_cost) == ("failed", 2, None)


def test_an_infeasible_answer_is_kept_flagged_and_blamed():
    def cheat(problem):
        return ds.Solution(problem.low, price=1.0)

    run = ds.simulate(ds.load_scenario("walters3"), cheat, prove=True)
    assert not run.feasible
    assert "the optimizer 'cheat' gave an infeasible answer: the balance is 600 MW short" in run.ledger.notes[1]
    assert run.excess is None
    assert run.periods.price.isna().all()


def test_a_plug_in_cannot_pass_for_a_built_in():
    def exact(problem):
        return problem.repair(problem.low)

    run = ds.simulate(ds.load_scenario("walters3"), exact)
    assert (run.optimizer, run.lower_bound) == ("own-exact", None)
    with pytest.raises(ds.InputError, match="not installed"):
        restore(run.settings)


def test_an_entry_point_takes_settings_and_is_listed(installed, cli):
    run = ds.simulate(ds.load_scenario("walters3"), "sample:tries=7")
    assert run.summary()["evaluations"] == 7
    assert restore(run.settings).settings == {"tries": 7, "note": "none"}
    listing = cli("optimizers")
    assert "Random search." in listing.out
    assert "the plug-in 'broken' could not be loaded" in listing.err


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("psoo", "Did you mean 'pso'"),
        ("pso:particle=3", "Did you mean 'particles'"),
        ("pso:particles=2.5", "particles is 2.5"),
        ("pso:particles=0", "particles is 0"),
        ("pso:c1=nan", "c1 is 'nan'"),
        ("pso:c1", "write each setting once"),
        ("pso:c1=1,c1=2", "write each setting once"),
        ("lambda:tolerance=1", "unknown setting 'tolerance'"),
        (42, "must be a name"),
    ],
)
def test_a_bad_optimizer_is_explained(written, message):
    with pytest.raises(ds.InputError, match=message):
        choose(written)


def test_a_plug_in_may_repair_from_several_threads():
    def threaded(problem):
        batches = problem.rng.uniform(problem.low, problem.high, (600, 300, len(problem.units)))
        with ThreadPoolExecutor(4) as threads:
            together = list(threads.map(problem.repair, batches))
        assert np.array_equal(together, [problem.repair(batch) for batch in batches])
        return together[0][0]

    assert ds.simulate(ds.load_scenario("gaing15"), threaded).feasible


def test_a_partial_keeps_its_functions_name_and_records_its_keywords():
    def blend(problem, share=0.1):
        return problem.repair(problem.low + share * (problem.high - problem.low))

    choice = choose(partial(blend, share=0.7))
    assert (choice.name, choice.settings) == ("blend", {"share": 0.7})
    assert choice.with_settings(share=0.2).solver().keywords == {"share": 0.2}
    assert choose(Sampler().solve).name == "Sampler"


def test_a_function_without_a_signature_fails_as_an_optimizer():
    with pytest.raises(ds.OptimizerError, match="'max'"):
        ds.simulate(ds.load_scenario("walters3"), max)


@pytest.mark.parametrize("keys", [{"progress": 5}, {"look_ahead": np.array([1, 2])}])
def test_a_bad_argument_is_refused_by_name(keys):
    with pytest.raises(ds.InputError, match=next(iter(keys))):
        ds.simulate(ds.load_scenario("walters3"), **keys)
