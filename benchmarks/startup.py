"""How long the command takes to start, warm and on its first run: python -m benchmarks.startup"""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import HEADER, at_most, side_by_side


def python(folder: str, *arguments: str, **variables: str) -> None:
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1]), **variables}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # as after any installation
    subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True)


def main() -> None:
    print(HEADER)
    with TemporaryDirectory() as folder:
        for command, libraries in (
            ("run mansour6 --no-report", "numpy, numba, sqlalchemy, simpy"),
            ("--help", "typer, rich"),
        ):
            ours = partial(python, folder, "-m", "dispatchsim", *command.split())
            timings = side_by_side(ours, partial(python, folder, "-c", f"import {libraries}"), 11)
            print(at_most(f"`dispatchsim {command}`", f"Importing {libraries}", timings, 2))
        seconds = []
        for _ in range(2):
            started = time.perf_counter()
            python(folder, "-m", "dispatchsim", "compare", "mansour6", NUMBA_CACHE_DIR=str(Path(folder, "kernels")))
            seconds.append(time.perf_counter() - started)
    print(f"\n- The first `compare mansour6`, which compiles, takes {seconds[0]:.1f} s; the next {seconds[1]:.1f} s.")


if __name__ == "__main__":
    main()
