"""The default test from R must take at most twice as long as in Python.

    python benchmarks/from_r.py [--rounds N]

Both start from fourD as a data frame, after a first call that does the imports. The
figures are CPU time, the median of rounds of ten calls. It needs R with reticulate.
The exit status is 1 if the bound is missed.
"""

import argparse
import gc
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from statistics import median

import pandas as pd

import crsim_xval as cx
from crsim_xval.xval.r.scripts import reference_folder

MAX_RATIO = 2


def in_python(path: Path, rounds: int) -> float:
    frame = pd.read_csv(path)

    def test() -> None:
        cx.similarity_test(cx.load(frame), 0.08, rng=1)

    test()
    rounds_of_ten = timeit.Timer(test, "gc.enable()", time.process_time, {"gc": gc})
    return median(rounds_of_ten.repeat(rounds, 10)) / 10


def in_r(path: Path, rounds: int) -> float:
    library = str(path.parent)
    libraries = os.pathsep.join(filter(None, [library, os.environ.get("R_LIBS")]))
    env = {**os.environ, "R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
    install = ["R", "CMD", "INSTALL", "--no-docs", "-l", library, reference_folder()]
    subprocess.run(install, check=True, capture_output=True)
    command = ["Rscript", Path(__file__).with_suffix(".R"), path, str(rounds)]
    return median(map(float, subprocess.check_output(command, env=env).split()))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=7)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fourD.csv")
        cx.example("fourD").to_frame().to_csv(path, index=False)
        r, python = in_r(path, rounds), in_python(path, rounds)
    missed = r / python > MAX_RATIO
    print("| from R | in Python | ratio |\n| ---: | ---: | ---: |")
    print(
        f"| {1000 * r:.0f} ms | {1000 * python:.0f} ms "
        f"| {r / python:.2f}{' MISSED' * missed} |"
    )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
