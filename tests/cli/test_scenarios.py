import json
from pathlib import Path

from dispatchsim import load_scenario


def test_list(cli):
    listed = {entry["name"]: entry for entry in json.loads(cli("scenarios", "list", "--json").out)}
    assert (listed["korea140"]["units"], listed["ded10"]["periods"]) == (140, 24)
    assert all(name in cli("scenarios").out for name in ("mansour6", "island"))


def test_show_gives_the_citation_errata_and_costs(cli):
    shown = cli("scenarios", "show", "mansour6").out
    assert all(text in shown for text in ("ICEENG", "B16", "313,025.6489", "--ignore losses", "313,041.4"))
    [reference] = json.loads(cli("scenarios", "show", "gaing6", "--json").out)["references"]
    assert (reference["optimum"], reference["best_known"]) == (15449.8995, None)


def test_a_copy_reads_the_same_and_overwrites_nothing(cli):
    for name in ("su20", "island", "mansour6"):
        copied = json.loads(cli("scenarios", "copy", name, "my study", "--json").out)
        assert load_scenario(copied["scenario"]) == load_scenario(name)
    Path("my study/mansour6.toml").unlink()
    Path("my study/published-pso.csv").write_text("mine")
    assert cli("scenarios", "copy", "mansour6", "my study").status == 2
    assert Path("my study/published-pso.csv").read_text() == "mine"
    assert not Path("my study/mansour6.toml").exists()
