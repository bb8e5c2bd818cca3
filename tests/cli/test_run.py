import json
import subprocess
import sys
from pathlib import Path

import pytest

SCENARIO = """
[[units]]
name = "A"
p_min = 0
p_max = 100
cost_linear = 10
ramp_up = 100

[[units]]
name = "B"
p_min = 0
p_max = 100
cost_linear = 50
ramp_up = 20

[load]
demand = [100, 150]
"""


def test_json_is_all_that_is_printed(cli):
    result = cli("run", "mansour6", "-o", "lambda", "--ignore", "losses", "--json", "--no-report")
    summary = json.loads(result.out)
    assert result.status == 0
    assert summary["total_cost"] == pytest.approx(310_481.4508, abs=1e-4)
    assert (summary["id"], summary["periods"], summary["lower_bound"], summary["emission"]) == (1, 24, None, None)
    assert json.loads(cli("runs", "show", "last", "--json").out) == summary


def test_a_shortfall_is_stored_named_and_exits_3(cli):
    Path("steep.toml").write_text(SCENARIO)
    result = cli("run", "steep.toml", "--no-report")
    assert result.status == 3
    assert "In period 2 the fleet is 30 MW short: the ramp-up limit of B" in result.err
    assert json.loads(cli("runs", "show", 1, "--json").out)["feasible"] is False
    assert cli("run", "steep.toml", "--no-report", "--look-ahead", 1).status == 0


@pytest.mark.parametrize(
    ("edit", "options", "named"),
    [
        (("cost_linear = 10", "cost_linear = nan"), [], "cost_linear"),
        (("p_min = 0", "p_min = 120"), [], "p_min"),
        (("[load]", "[losses]\nb = [[1e-5]]\n[load]"), [], "b is 1 by 1"),
        (("[load]", "[losses]\nb = [[0.02, 0], [0, 0.03]]\n[load]"), [], "base_mva"),
        (('"B"', '"A"'), [], "'A' is given to 2 units"),
        (("ramp_up", "rampup"), [], "ramp_up"),
        (("", ""), ["-o", "swarm"], "swarm"),
        (("", ""), ["-o", "pso:size=3"], "size"),
        (("", ""), ["--look-ahead", "soon"], "look_ahead"),
        (("", ""), ["--replan-every", "3"], "replan_every"),
        (("", ""), ["--objective", "emission"], "emission curves"),
        (("", ""), ["--seed", "-1"], "seed"),
    ],
)
def test_bad_input_is_named_and_nothing_is_stored(cli, edit, options, named):
    Path("bad.toml").write_text(SCENARIO.replace(*edit))
    result = cli("run", "bad.toml", *options)
    assert (result.status, result.out) == (2, "")
    assert named in result.err
    assert not Path("db").exists()


def test_optimizers_lists_each_default(cli):
    listed = {entry["name"]: entry["settings"] for entry in json.loads(cli("optimizers", "--json").out)}
    assert list(listed) == ["exact", "lambda", "pso", "pso-tvac", "ipso", "mpso-tvac", "psogsa", "dpso"]
    assert listed["pso"].items() >= {"particles": 20, "iterations": 120, "c1": 2, "c2": 2}.items()


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "numba", "sqlalchemy"}),
        (["run", "mansour6", "--no-report"], {"pandas", "matplotlib", "alembic", "piqp", "jinja2", "scipy.sparse"}),
    ],
)
def test_a_command_imports_only_what_it_uses(tmp_path, arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "dispatchsim", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted
