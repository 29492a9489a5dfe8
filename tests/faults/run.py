"""Plant each fault in a copy of the package; cross-validation must catch them all.

``python tests/faults/run.py [WORD ...]`` runs those whose name holds one of the words.
"""

import compileall
import contextlib
import io
import json
import py_compile
import runpy
import shutil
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
    """Both groups are large enough for cells of time; two events are at time 1.5."""
    data = generated(1, ((0.5, 0.3), (0.56, 0.27)), (210, 330), dropout=0.3)
    rng, lines = np.random.default_rng(1), ["time,status,group,w"]
    for group, sample in zip("AB", data.samples, strict=True):
        exits = np.maximum(sample.exit, 0.001)
        exits[np.argmax((exits > 1.5) & (sample.status == 1))] = 1.5
        for time, status in zip(exits, sample.status, strict=True):
            lines.append(f"{time},{status},{group},{rng.uniform(0.5, 2):.2f}")
    (folder / "data.csv").write_text("\n".join(lines))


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


def command(name, options):
    words = [name, "data.csv", "--seed", "1", *options.split()]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = import_module("crsim_xval.cli.main").main(words)
    assert status in (0, 1), f"{words} ended with status {status}"
    return printed.getvalue()


def analyse(door, options):
    """Return what the user reads, and the document of the cross-validation."""
    cx = import_afresh()
    if door == "python":
        data, keywords = cx.load("data.csv"), json.loads(options) | {"rng": 1}
        shown = str(cx.similarity_test(data, **keywords))
        return shown, cx.cross_validate(data, **keywords).to_dict()
    if door == "report":
        report = json.loads(command("report", f"{options} -o report.html --json"))
        return [report["test"], report["check"]], report["xval"]
    found = command("xval", f"{options} --effort 0.2 --json")
    return command("test", options), json.loads(found)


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
    clean, faulty = observe(fault.analysis), observe(fault.analysis, fault)
    failed = [check for check in faulty["checks"] if not check["passed"]]
    if not clean["agree"]:
        names = [check["name"] for check in clean["checks"] if not check["passed"]]
        return False, f"FALSE ALARM with no fault: {', '.join(names)}"
    if faulty["shown"] == clean["shown"]:
        return False, "INVISIBLE: it changes nothing that the user reads"
    if any(check["call_failed"] for check in failed):
        return False, f"R STOPPED: {failed[0]['detail']}"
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
