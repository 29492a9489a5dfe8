"""Record the R reference's answers to the suite: ``python tests/xval/record.py``.

test_recorded.py holds Python to them, so that plain tests need no R.
"""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

from crsim_xval._files import atomic_path
from crsim_xval.xval.plugins import find_implementation
from crsim_xval.xval.protocol import EVERY_CASE, Implementation
from crsim_xval.xval.rules import protocol_rules, run_rules
from crsim_xval.xval.suite import CASES, RISK_CASES, suite_run

FOLDER = Path(__file__).with_name("recorded")


def recorded_run(case, implementation):
    """Our side resamples 4,000 times; R's 200 and its 10 replays keep files small."""
    return replace(suite_run(case, implementation, 4000, seed=0), effort=0.1)


def fingerprint(arguments):
    """Identify a question. Our null in `draws` may vary in its last digits."""
    asked = json.dumps(rounded(arguments, 6), sort_keys=True)
    return hashlib.sha256(asked.encode()).hexdigest()[:16]


def rounded(value, digits):
    if isinstance(value, dict):
        return {key: rounded(item, digits) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(item, digits) for item in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(f"{value:.{digits}g}")
    return value


def playback(case):
    """Return an implementation that repeats R's answers, to the same questions only."""
    calls = json.loads((FOLDER / f"{case}.json").read_text())

    def repeat(name):
        def function(*arguments):
            if fingerprint(arguments) != calls[name]["question"]:
                raise LookupError("the recording is stale: run tests/xval/record.py")
            return calls[name]["answer"]

        return function

    functions = {name: repeat(name) for name in calls}
    return Implementation(name="recorded", functions=functions, options=EVERY_CASE)


def record(case, reference):
    calls = {}

    def noting(name):
        def function(*arguments):
            answer = reference.functions[name](*arguments)
            calls[name] = {"question": fingerprint(arguments), "answer": answer}
            return answer

        return function

    # Replayed subjects follow our null to 1e-10, and an optimiser's differs by machine.
    is_searched = case in ("incidence", "weibull", "gompertz")
    names = [f for f in reference.functions if not (is_searched and f == "replay")]
    recorder = replace(reference, functions={name: noting(name) for name in names})
    checks, _ = run_rules(
        protocol_rules(case in RISK_CASES), recorded_run(case, recorder)
    )
    write(f"{case}.json", rounded(calls, 13))
    return [check for check in checks if not check.passed]


def write(name, document):
    lines = (
        f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}"
        for key, value in document.items()
    )
    with atomic_path(FOLDER / name) as path:
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    reference = find_implementation("r")
    FOLDER.mkdir(exist_ok=True)
    cases = CASES | RISK_CASES
    failures = [(case, check) for case in cases for check in record(case, reference)]
    write("versions.json", {k: reference.versions[k] for k in ("R", "crsimxval")})
    for case, check in failures:
        print(f"{case}: {check.name}: {check.detail}")
    print(f"Recorded {len(cases)} cases; {len(failures)} checks disagree.")
    return bool(failures)


if __name__ == "__main__":
    raise SystemExit(main())
