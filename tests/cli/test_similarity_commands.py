import subprocess
import sys

import pytest

import crsim_xval as cx
from crsim_xval.cli.main import COMMANDS

FOUR_D = ("--example", "fourD")


def modules_after(*words):
    code = (
        "import sys\nfrom crsim_xval.cli.main import main\n"
        "try: main(sys.argv[1:])\nfinally: print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *words], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_the_text_has_the_decision_and_how_to_repeat_it(cli):
    run = cli("test", *FOUR_D, "--margin", 0.08, "--seed", 7)
    text = " ".join(run.out.split())
    assert (run.status, run.err) == (0, "")
    for part in (
        "similarity is shown",
        "119 / 124",
        "kaplan-meier",
        "seed 7",
        "censored",
    ):
        assert part in text


def test_the_json_is_the_librarys_result_with_the_fixed_names(cli):
    document = cli(
        "test", *FOUR_D, "--margin", "2=0.03,1=0.08", "--seed", 7, "--json"
    ).json
    expected = cx.similarity_test(cx.example("fourD"), [0.08, 0.03], rng=7)
    assert document == expected.to_dict()
    assert (document["schema"], document["version"]) == (1, cx.__version__)
    assert {"similar", "pvalue", "censoring", "settings", "seed", "warnings"} <= set(
        document
    )
    assert set(document["groups"][0]) >= {"name", "n", "exposure"}
    assert set(document["causes"][0]) >= {
        *("cause", "events", "intensity", "null_intensity", "statistic", "margin"),
        *("interval", "pvalue", "mc_error", "similar"),
    }


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        (
            "--margin 1.5 --scale ratio --combine max",
            {"scale": "ratio", "combine": "max"},
        ),
        ("--margin 0.1 --scale incidence --horizon 3", {"horizon": 3}),
        ("--margin 0.1 --model piecewise --breaks 1,3", {"breaks": [1, 3]}),
        (
            "--margin 0.1 --model 1=weibull,2=gompertz --window 1,4",
            {"model": {"1": "weibull", "2": "gompertz"}, "window": [1, 4]},
        ),
        ("--margin 0.1 --causes 2 --alpha 0.1", {"causes": ["2"], "alpha": 0.1}),
    ],
)
def test_variants_are_reached_by_their_flags(cli, flags, settings):
    words = ("test", *FOUR_D, "--resamples", 50, "--no-check", *flags.split())
    assert settings.items() <= cli(*words, "--json").json["settings"].items()
    assert "Conclusion" in cli(*words).out


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("", "--margin"),
        *((f"--margin={m}", "margin") for m in ("0", "-1", "nan", "inf", "x", "1,2,3")),
        ("--margin 1=0.1,1=0.2", "margin"),
        ("--margin 1=0.1,9=0.2", "'9'"),
        ("--margin 0.1 --alpha 0.5", "alpha"),
        ("--margin 0.1 --resamples 10", "--resamples"),
        ("--margin 0.1 --seed -1", "--seed"),
    ],
)
def test_bad_input_exits_with_2(cli, flags, named):
    run = cli("test", *FOUR_D, *flags.split())
    assert (run.status, run.out) == (2, "")
    assert named in run.err.splitlines()[-1]


def test_intensities_that_are_not_constant_are_warned_of(cli):
    words = ("test", "--example", "abortion", "--margin", 0.05, "--seed", 1, "--json")
    checked, unchecked = cli(*words).json, cli(*words, "--no-check").json
    bare = {"second_opinion": None, "remedies": []}
    assert "change over time" in checked["warnings"][0]["message"]
    assert checked | bare | {"warnings": checked["warnings"][1:]} == unchecked


def test_margins_prints_the_table_and_the_caveat(cli):
    run = cli("margins", "--example", "prostate")
    assert "p-value" in run.out
    assert "descriptive" in run.out
    document = cli("margins", "--example", "prostate", "--no-check", "--json").json
    assert (
        document == cx.smallest_margins(cx.example("prostate"), check=False).to_dict()
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    run = cli(command, "--help")
    assert run.status == 0
    assert f"usage: crsim-xval {command}" in run.out


def test_heavy_libraries_load_only_when_used():
    assert "numpy" not in modules_after("--help")
    loaded = modules_after("test", *FOUR_D, "--margin", "0.08")
    assert "numpy" in loaded
    assert not loaded & {"lifelines", "matplotlib", "rpy2"}


def test_a_cause_left_constant_in_a_mixed_model_is_still_checked(cli):
    model = ("--model", "1=gompertz,2=gompertz,3=constant", "--window", "8,20")
    words = ("--causes", 3, "--margin", 0.03, "--resamples", 20, "--seed", 1, "--json")
    warning = cli("test", "--example", "abortion", *model, *words).json["warnings"][0]
    assert warning["code"] == "non-constant-intensities"
    assert "for cause 3 in both groups (" in warning["message"]


def test_margins_checks_the_assumption(cli):
    warnings = cli("margins", "--example", "abortion", "--json").json["warnings"]
    assert warnings[0]["code"] == "non-constant-intensities"


@pytest.mark.parametrize(
    ("model", "is_warned"),
    [
        (("piecewise", "--breaks", 20), True),
        (("gompertz", "--window", "8,20"), False),
    ],
)
def test_a_model_that_fits_badly_is_named(cli, model, is_warned):
    words = ("--causes", 3, "--margin", 0.03, "--resamples", 50, "--seed", 1, "--json")
    result = cli("test", "--example", "abortion", "--model", *model, *words).json
    codes = [warning["code"] for warning in result["warnings"]]
    assert ("model-fits-worse" in codes) == is_warned
