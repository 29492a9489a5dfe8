import contextlib
import os
import select
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import crsim_xval as cx
from crsim_xval.planning import study
from crsim_xval.planning.scenarios import table_cells

RATES = [[0.001, 0.0011], [0.0008, 0.0017]]
DESIGN = ["--intensities", "0.001,0.0011", "0.0008,0.0017", "--horizon", 90]
QUICK = [*DESIGN, "--simulations", 100, "--seed", 1]
SAME = {"horizon": 90, "n_simulations": 100, "rng": 1}


def test_power_passes_on_its_flags(cli):
    flags = "--n 200,300 --margin 2=0.001 --causes 2 --alpha 0.1 --censoring-rate 0.002"
    options = {"causes": "2", "alpha": 0.1, "censoring_rate": 0.002}
    expected = cx.power(RATES, [200, 300], 0.001, **options, **SAME)
    assert cli("power", *QUICK, *flags.split(), "--json").json == expected.to_dict()
    assert (
        f"the power is {expected.power:.4f}" in cli("power", *QUICK, *flags.split()).out
    )


def test_sample_size_passes_on_its_flags_and_plots(cli, tmp_path):
    flags = ["--margin", 0.001, "--power", 0.7, "--allocation", 2]
    expected = cx.sample_size(RATES, 0.001, power=0.7, allocation=2, curve=True, **SAME)
    run = cli("sample-size", *QUICK, *flags, "--plot", tmp_path / "curve.png", "--json")
    assert run.json == expected.to_dict()
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert f"needs {expected.n[0]:,} and {expected.n[1]:,}" in repr(expected)


def test_sample_size_refuses_a_true_null(cli):
    run = cli("sample-size", *QUICK, "--margin", 0.0006)
    assert (run.status, run.out) == (2, "")
    assert "no sample size" in run.err


def test_strict_reproduce_fails_only_on_a_distant_figure(cli, monkeypatch):
    cell = table_cells()[18]
    words = ["reproduce", "--simulations", 300, "--seed", 1]
    monkeypatch.setattr(study, "table_cells", lambda: [cell])
    assert cli(*words, "--strict", "--json").json["agree"]

    wrong = replace(cell, published=cell.published | {"1": 0.4})
    monkeypatch.setattr(study, "table_cells", lambda: [wrong])
    assert cli(*words, "--strict").status == 1
    run = cli(*words)
    assert run.status == 0
    assert "differs-from-published" in run.out
    assert "statsmodels' test was not run" in run.out


def test_the_comparison_needs_statsmodels(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels.stats.rates", None)
    run = cli("reproduce", "--statsmodels")
    assert run.status == 3
    assert "pip install statsmodels" in run.err


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_terminal_shows_progress_and_ctrl_c_stops_every_process(jobs):
    termios = pytest.importorskip("termios")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    # A shell's background job ignores SIGINT, so set it as a terminal has it.
    program = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from crsim_xval.cli.main import main; sys.exit(main())"
    )
    words = ["reproduce", "--simulations", "100000", "--jobs", jobs]

    def read():
        assert select.select([screen], [], [], 120)[0], "the command hangs"
        with contextlib.suppress(OSError):  # no process holds the terminal any more
            return os.read(screen, 4096)
        return b""

    with subprocess.Popen(
        [sys.executable, "-c", program, *words], stderr=terminal, start_new_session=True
    ) as process:
        os.close(terminal)
        try:
            assert b"the paper's study" in read()
            while b"blocks" not in read():
                assert process.poll() is None
            os.killpg(process.pid, signal.SIGINT)
            shown = b"".join(iter(read, b""))
            assert process.wait(60) == 130
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            os.close(screen)
    assert shown.endswith(b"crsim-xval: interrupted\r\n")
    assert b"Traceback" not in shown
    assert b"Warning" not in shown


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_no_process_outlives_a_killed_command(name):
    program = (
        "import sys; from crsim_xval.planning import workers; "
        "workers.progress = lambda steps, *_: "
        "(print('working', flush=True) or step for step in steps); "
        "from crsim_xval.cli.main import main; sys.exit(main())"
    )
    words = [
        *DESIGN,
        "--n",
        300,
        "--margin",
        0.001,
        "--simulations",
        10**6,
        "--jobs",
        2,
    ]
    with subprocess.Popen(
        [sys.executable, "-c", program, "power", *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        try:
            assert process.stdout.readline() == b"working\n"
            process.send_signal(getattr(signal, name))
            # Every process inherits these pipes, so they close only when all have gone.
            _, errors = process.communicate(timeout=30)
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert process.returncode != 0
    assert b"Traceback" not in errors


@pytest.mark.parametrize("command", [("power", "--n", "90,90"), ("sample-size",)])
def test_a_pilot_takes_a_time_unit(cli, tmp_path, command):
    cx.example("fourD").to_frame().to_csv(pilot := tmp_path / "pilot.csv", index=False)
    flags = "--scale risk --at 2 --horizon 2 --margin 0.3 --simulations 100 --seed 1"
    run = cli(*command, "--pilot", pilot, *flags.split(), "--time-unit", "years")
    assert (run.status, "2 years" in " ".join(run.out.split())) == (0, True)
