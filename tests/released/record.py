"""Describe the interface of the installed package, as a program would meet it.

With a release installed, ``python tests/released/record.py COMMIT`` pins it. A pinned
release is never recorded again.
"""

import argparse
import contextlib
import inspect
import io
import json
import re
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import crsim_xval as cx
from crsim_xval.cli.main import COMMANDS, main

FOLDER = Path(__file__).parent
R_PACKAGE = Path(cx.__file__).parents[1] / "r_reference"

FOUR_D = "--example fourD --seed 1 --resamples 200"
DESIGN = "--intensities 0.4,0.3 0.4,0.2 --horizon 1 --seed 1"
PLAN = f"{DESIGN} --margin 0.3 --simulations 100 --curve"
TESTS = {
    "test": f"{FOUR_D} --margin 0.08",
    "analytic": "--example prostate --margin 0.001 --method analytic",
    "ratio": f"{FOUR_D} --margin 1=1.6,2=1.8 --scale ratio --combine max",
    "incidence": f"{FOUR_D} --margin 0.15 --scale incidence --horizon 3 --causes 2",
    "piecewise": f"{FOUR_D} --margin 0.12 --model piecewise --breaks 2",
    "smooth": f"{FOUR_D} --margin 0.15 --model 1=weibull,2=constant --window 0.5,3",
}
MODEL_FREE = "--scale incidence --model nonparametric --horizon 3 --margin 0.15"
WEIGHTED = "cohort.csv --compare A,C --entry start --weights w"
TESTS |= {
    "risks": f"--example fourD {MODEL_FREE}",
    "risks-at": f"--example fourD {MODEL_FREE} --at 1,2",
    "risks-entry": f"cohort.csv --compare B,A --entry start {MODEL_FREE}",
    "risks-weighted": f"{WEIGHTED} {MODEL_FREE}",
}
POOLS = {
    "pool": f"pool cohort.csv {MODEL_FREE} --by sex",
    "pool-analytic": "pool cohort.csv --margin 0.12 --method analytic",
}
RUNS = {name: f"test {words}" for name, words in TESTS.items()} | {
    **POOLS,
    "margins-risks": "margins --example fourD " + MODEL_FREE.partition(" --margin")[0],
    "power-risks": f"power {PLAN} --n 100 --scale incidence --model nonparametric",
    "margins": "margins --example prostate",
    "check": "check --example fourD --horizon 0.5 --seed 1",
    "report": f"report {FOUR_D} --horizon 1 --margin 0.2 --no-xval -o report.html",
    "xval": "xval --example prostate --margin 0.001 --against python --seed 1",
    "conform": "conform counts.py --seed 1",
    "power": f"power {PLAN} --n 100",
    "sample-size": f"sample-size {PLAN}",
    "reproduce": "reproduce --simulations 10 --seed 1",
    "simulate": f"simulate {DESIGN} --n 20",
}
PLUGIN = "def estimate(case):\n    return {'censoring': 'none'}\n"


def functions():
    """Return each public function's parameters: kind, and default if it has one."""
    return {
        name: {
            p.name: [p.kind.name] + [repr(p.default)] * (p.default is not p.empty)
            for p in inspect.signature(value).parameters.values()
            if p.kind is not p.VAR_KEYWORD
        }
        for name in cx.__all__
        if inspect.isfunction(value := getattr(cx, name))
    }


def flags():
    """Return each command's flags, with their number of values and their choices."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        module = import_module(f"crsim_xval.cli.{command.replace('-', '_')}")
        module.add_arguments(parser)
        found[command] = {
            flag: {
                "values": action.nargs,
                "required": action.required,
                "choices": action.choices and list(action.choices),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.metavar]
        }
    return found


def r_functions():
    """Return the arguments of each exported R function, and the S3 methods."""
    namespace = (R_PACKAGE / "NAMESPACE").read_text()
    source = "\n".join(path.read_text() for path in R_PACKAGE.glob("R/*.R"))
    found = {method: [] for method in re.findall(r"S3method\((.*)\)", namespace)}
    for name in re.findall(r"export\((\w+)\)", namespace):
        formals = re.search(rf"^{name} <- function\((.*?)\) {{", source, re.M | re.S)[1]
        formals = re.sub(r"#.*", "", formals)
        found[name] = [" ".join(formal.split()) for formal in formals.split(",")]
    return found


def printed(words):
    """Run a command in a scratch folder, and return its output."""
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("counts.py").write_text(PLUGIN)
        shutil.copy(FOLDER / "cohort.csv", ".")
        with contextlib.redirect_stdout(out):
            main(words.split())
    return out.buffer.getvalue().decode()


def fields(value, path=""):
    """Return the path and JSON type of every field that has a value."""
    if isinstance(value, dict):
        return set().union(*(fields(v, f"{path}.{k}") for k, v in value.items()))
    if isinstance(value, list):
        return set().union(*(fields(item, f"{path}[]") for item in value))
    kind = {bool: "boolean", str: "string", type(None): ""}.get(type(value), "number")
    return {f"{path} {kind}".strip(), path}


def record(folder):
    folder.mkdir(exist_ok=True)
    documents = {name: printed(f"{words} --json") for name, words in RUNS.items()}
    for name in (*TESTS, *POOLS):
        (folder / f"{name}.json").write_text(documents[name])
    for layout in ("time", "etm"):
        subjects = printed(f"{RUNS['simulate']} --layout {layout}")
        (folder / f"{layout}.csv").write_text(subjects)
    interface = {
        "names": cx.__all__,
        "functions": functions(),
        "flags": flags(),
        "r": r_functions(),
        "fields": {n: sorted(fields(json.loads(d))) for n, d in documents.items()},
        "smallest_margin": json.loads(documents["margins"])["margin"],
    }
    lines = (f"{json.dumps(key)}: {json.dumps(v)}" for key, v in interface.items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(FOLDER / sys.argv[1])
