"""Whether reading slows down as a history grows: 10,000 stored runs against 10."""

import io
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import dispatchsim as ds
from dispatchsim.cli.main import main as command

SIZES = (10, 10_000)
COMMANDS = ("runs list --limit 20", "runs show 5")
ROUNDS = 7


def fill(path: Path, runs: int) -> float:
    """Returns the seconds that it takes to simulate and store one run."""
    scenario = ds.load_scenario("mansour6")
    with ds.History(path) as history:
        started = time.perf_counter()
        for seed in range(runs):
            ds.simulate(scenario, "lambda", seed=seed, history=history, tags=[f"batch {seed // 100}"])
        return (time.perf_counter() - started) / runs


def in_a_new_process(arguments: list[str]) -> None:
    subprocess.run([sys.executable, "-m", "dispatchsim", *arguments], check=True, capture_output=True)


def after_start_up(arguments: list[str]) -> None:
    with redirect_stdout(io.StringIO()), suppress(SystemExit):
        command(arguments)


def medians(run: Callable[[list[str]], None], words: str, paths: list[Path]) -> list[float]:
    """The histories take turns, so that both meet the same noise."""
    seconds: dict[Path, list[float]] = {path: [] for path in paths}
    for path in paths * ROUNDS:
        started = time.perf_counter()
        run([*words.split(), "--db", str(path)])
        seconds[path].append(time.perf_counter() - started)
    return [statistics.median(times) for times in seconds.values()]


def main() -> None:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{size}.sqlite") for size in SIZES]
        each = [fill(path, size) for path, size in zip(paths, SIZES, strict=True)][-1]
        size = paths[-1].stat().st_size / SIZES[-1]
        print(f"One mansour6 run, simulated and stored: {each * 1e3:.1f} ms and {size / 1e3:.1f} kB")
        for words in COMMANDS:
            for run in (in_a_new_process, after_start_up):
                few, many = medians(run, words, paths)
                print(
                    f"{words}, {run.__name__.replace('_', ' ')}: {few * 1e3:.0f} ms with {SIZES[0]} runs, "
                    f"{many * 1e3:.0f} ms with {SIZES[1]:,}; ratio {many / few:.2f} (target: at most 1.5)"
                )


if __name__ == "__main__":
    main()
