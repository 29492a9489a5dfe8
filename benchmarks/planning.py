"""Time `sample-size` for about 1,000 a group, beside a whole `test` command.

    python benchmarks/planning.py

Prints rows of docs/speed.md, and exits with 1 if a target is missed.
"""

import sys

from speed import Row, command_time

COMMAND = (sys.executable, "-m", "crsim_xval")
DESIGN = "--risks 0.3,0.1 0.3,0.1 --shape 1.5 --horizon 3 --accrual 3 --follow-up 1"
DESIGN += " --censoring-rate 0.05 --seed 1"
TESTS = (
    "--scale risk --margin 0.09",
    "--scale risk-ratio --margin 1.7",
    "--scale time-lost --margin 0.11",
    "--scale ratio --model cox --margin 1.65",
)


def main() -> int:
    test = command_time(*COMMAND, "test", "--example", "fourD", "--margin", "0.08")
    print("| work | cost | beside | ratio | target |")
    print("| --- | ---: | --- | --- | ---: |")
    all_met = True
    for flags in TESTS:
        ours = command_time(*COMMAND, "sample-size", *DESIGN.split(), *flags.split())
        work = f"`sample-size {flags}`"
        row = Row(work, ours, "`test --example fourD`", test, at_most=10)
        print(row, flush=True)
        all_met &= row.is_met
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
