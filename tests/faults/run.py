"""Plant each fault in a copy of the package; cross-validation must catch them all.

``python tests/faults/run.py [WORD ...]`` runs those whose name holds one of the words.
"""

import compileall
import contextlib
import io
import json
import py_compile
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np

from crsim_xval.xval.r.bridge import open_bridge
from crsim_xval.xval.suite import generated

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
CATALOGUE = runpy.run_path(str(HERE / "catalogue.py"))


def write_data(folder):
    """Both groups suit cells of time, and have events at the times 0.5 and 1.5."""
    data = generated(1, ((0.5, 0.3), (0.56, 0.27)), (210, 330), dropout=0.3)
    frame, rng = data.to_frame(), np.random.default_rng(1)
    frame["group"] = frame["group"].map({"1": "A", "2": "B"})
    frame["time"] = frame["time"].clip(lower=0.001)
    for _, events in frame[frame["status"] == "1"].groupby("group", observed=True):
        for time in (0.5, 1.5):
            frame.loc[(events["time"] > time).idxmax(), "time"] = time
    size = len(frame)
    frame.assign(
        w=rng.uniform(0.5, 2, size).round(2),
        age=rng.normal(0.4 * (frame["group"] == "A")).round(2),
        sex=rng.choice(["f", "m"], size),
        centre=rng.integers(12, size=size),
        site=rng.choice(["x", "y", "z"], size),
    ).to_csv(folder / "data.csv", index=False)


def source_with(fault):
    """Return the faulty file's text. A fault that no longer fits ends the run."""
    source = (ROOT / "crsim_xval" / fault.file).read_text(encoding="utf-8")
    if (count := source.count(fault.right)) != 1:
        sys.exit(
            f"STALE FAULT {fault.name!r}: {fault.file} holds {fault.right!r} {count} "
            "times, not once. Bring tests/faults/catalogue.py up to date."
        )
    return source.replace(fault.right, fault.wrong)


def copy_package(folder):
    """Fill `folder`, and make it the place from which the package is imported."""
    for part in ("crsim_xval", "r_reference"):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / part, folder / part, ignore=skipped)
    # Bytecode that goes by the source's hash cannot outlive an edit.
    by_hash = py_compile.PycInvalidationMode.CHECKED_HASH
    compileall.compile_dir(folder / "crsim_xval", quiet=1, invalidation_mode=by_hash)
    sys.path.insert(0, str(folder))


@cache
def shared_bridge():
    """One R serves all faults. It is seeded, so it need answer a request only once."""
    bridge = open_bridge()
    return replace(bridge, serve=cache(bridge.serve))


def import_afresh():
    for name in [name for name in sys.modules if name.split(".")[0] == "crsim_xval"]:
        del sys.modules[name]
    package = import_module("crsim_xval")
    assert Path(package.__file__).parents[1] == Path.cwd(), package.__file__
    import_module("crsim_xval.xval.r.scripts").open_bridge = shared_bridge
    return package


class Refused(Exception):
    """A command gave no result."""


def command(name, options):
    words = [name, "data.csv", "--seed", "1", *options.split()]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = import_module("crsim_xval.cli.main").main(words)
    if status not in (0, 1):
        raise Refused(f"{' '.join(words)} ended with status {status}")
    return printed.getvalue()


def read_back(word):
    """Run the tests of the printed text, and answer as a cross-validation would."""
    tests = ROOT / "tests" / "xval" / "test_printed.py"
    words = [
        "-m",
        "pytest",
        "-qx",
        "--noconftest",
        "-pno:cacheprovider",
        tests,
        "-k",
        word,
    ]
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True)
    if done.returncode not in (0, 1) or "ERROR" in done.stdout:
        raise Refused(done.stdout + done.stderr)
    failed = re.findall(r"^FAILED \S*::(\S+)", done.stdout, re.MULTILINE)
    checks = [{"name": name, "passed": False} for name in failed]
    return failed, {"agree": not failed, "checks": checks}


def analyse(door, options, effort=0.2):
    """Return what the user reads, and the document of the cross-validation."""
    if door == "text":
        return read_back(options)
    cx = import_afresh()
    if door == "python":
        data, keywords = cx.load("data.csv"), json.loads(options) | {"rng": 1}
        shown = str(cx.similarity_test(data, **keywords))
        return shown, cx.cross_validate(data, **keywords).to_dict()
    if door == "report":
        report = json.loads(command("report", f"{options} -o report.html --json"))
        return [report["test"], report["check"]], report["xval"]
    if door in ("pool", "margins"):
        reading, _, options = options.partition("|")
        saved = command(door, f"{reading} {options} --json")
        Path("result.json").write_text(saved, encoding="utf-8")
        found = command("xval", f"{reading} --result result.json --json")
        return saved, json.loads(found)
    found = command("xval", f"{options} --effort {effort} --json")
    return command("test", f"{options} --json"), json.loads(found)


@cache
def observe(analysis, fault=None):
    if fault:
        Path("crsim_xval", fault.file).write_text(source_with(fault), encoding="utf-8")
    try:
        shown, found = analyse(*analysis)
    finally:
        if fault:
            shutil.copy(ROOT / "crsim_xval" / fault.file, f"crsim_xval/{fault.file}")
    return found | {"shown": shown}


def judge(fault):
    """Return whether the fault was caught, and by what or why not."""
    try:
        clean, faulty = observe(fault.analysis), observe(fault.analysis, fault)
    except Refused as reason:
        return False, f"NO VERDICT: {reason}"
    failed = [check for check in faulty["checks"] if not check["passed"]]
    if not clean["agree"]:
        names = [check["name"] for check in clean["checks"] if not check["passed"]]
        return False, f"FALSE ALARM with no fault: {', '.join(names)}"
    if faulty["shown"] == clean["shown"]:
        return False, "INVISIBLE: it changes nothing that the user reads"
    if faulty["agree"]:
        return False, "MISSED"
    return True, ", ".join(check["name"] for check in failed)


def main(words):
    faults = CATALOGUE["FAULTS"]
    for fault in faults:
        source_with(fault)
    chosen = [f for f in faults if not words or any(w in f.name for w in words)]
    caught = 0
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        write_data(Path.cwd())
        copy_package(Path.cwd())
        for fault in chosen:
            is_caught, how = judge(fault)
            caught += is_caught
            print(f"{fault.name}: {how}", flush=True)
    print(f"Caught {caught} of {len(chosen)} faults.")
    return not chosen or caught < len(chosen)


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
