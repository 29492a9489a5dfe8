"""The data flags, through the test command."""

import argparse
import gzip
import inspect
import io
import shlex
import sys

import pytest

import crsim_xval as cx
from crsim_xval.cli.data_options import add_data_arguments, source_of
from crsim_xval.data.options import KEYWORDS
from crsim_xval.messages.doors import SHELL

QUICK = ("--margin", 0.5, "--resamples", 100, "--seed", 1, "--no-check", "--json")
SUBJECTS = "time,status,group\n3,1,A\n5,0,A\n2,2,B\n4,1,B\n6,0,B\n"
COUNTS = {"groups": [("A", 2, 8), ("B", 3, 12)], "events": {"1": [1, 1], "2": [0, 1]}}
SWAPPED = {"groups": [("B", 3, 12), ("A", 2, 8)], "events": {"1": [1, 1], "2": [1, 0]}}
FLAGS = ("--event-counts", "1,0", "1,1", "--exposure", "8,12", "--n", "2,3")


@pytest.fixture
def file(tmp_path):
    def write(contents):
        (tmp_path / "data.csv").write_text(contents, encoding="utf-8")
        return tmp_path / "data.csv"

    return write


def counts(run):
    return {
        "groups": [(g["name"], g["n"], g["exposure"]) for g in run.json["groups"]],
        "events": {cause["cause"]: cause["events"] for cause in run.json["causes"]},
    }


@pytest.mark.parametrize(
    ("contents", "flags"),
    [
        (SUBJECTS, ""),
        (
            "in:out:what:arm\n1:4:1:A\n0:5:x:A\n0:2:2:B\n1:5:1:B\n2:8:y:B\n2:8:?:B\n",
            "--entry in --time out --status what --group arm --censored x --censored y "
            "--sep : --decimal . --encoding utf-8 --missing ? --drop-missing",
        ),
        (
            "a,b,1,2,group\n1/2/21,4/2/21,1,0,A\n1/2/21,6/2/21,0,0,A\n"
            "1/2/21,3/2/21,0,1,B\n1/2/21,5/2/21,1,0,B\n1/2/21,7/2/21,0,0,B\n",
            "--start a --end b --date-format %d/%m/%y --events 1,2",
        ),
        (
            "who,code,time,status,why,group,n\na,x,3,1,1,A,1\na,x,3,1,1,A,1\n"
            "a,y,9,0,,A,1\nb,x,5,0,,A,1\nc,x,2,1,2,B,1\nd,x,4,1,1,B,1\ne,x,6,0,,B,1\n",
            "--where code=x --id who --cause-column why --frequency n",
        ),
        (
            "1,s,2,t,group\n1,3,1,7,A\n0,5,0,5,A\n0,2,1,2,B\n1,4,0,9,B\n0,6,0,6,B\n",
            "--events 1,2 --event-times s,t",
        ),
        (
            "a,b,1,2,group\n0,9,3,7,A\n1,6,,,A\n0,2,,2,B\n0,9,4,,B\n0,6,,,B\n",
            "--start a --end b --event-dates 1,2 --date-format days",
        ),
    ],
)
def test_a_file_and_its_flags(contents, flags, cli, file):
    words = [str(file(contents)), *flags.split()]
    assert counts(cli("test", *words, *QUICK)) == COUNTS
    # The commands that results suggest must read the same data.
    add_data_arguments(parser := argparse.ArgumentParser())
    args = parser.parse_args([*words, "--rounded", "up", "--weights", "w"])
    assert parser.parse_args(shlex.split(SHELL.options(source_of(args).flags))) == args


def test_standard_input(cli, monkeypatch):
    raw = io.BytesIO(gzip.compress(SUBJECTS.encode("utf-16")))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(raw))
    assert counts(cli("test", "-", *QUICK)) == COUNTS


def test_every_source_gives_the_same_test(cli, file):
    same = ("--horizon", 6, "--censoring", "exponential", "--compare", "B,A", *QUICK)
    table = "group,n,exposure,1,2\nA,2,8,1,0\nB,3,12,1,1\n"
    runs = [
        cli("test", file(SUBJECTS), *same),
        cli("test", "--counts", file(table), *same),
        cli("test", *FLAGS, "--group-names", "A,B", *same),
    ]
    for run in runs:
        assert counts(run) == SWAPPED
        assert run.json["causes"] == runs[0].json["causes"]


def test_a_horizon_cuts_files_and_examples(cli, file):
    cut = counts(cli("test", file(SUBJECTS), "--horizon", 3, *QUICK))
    assert cut["groups"] == [("A", 2, 6), ("B", 3, 8)]
    assert cut["events"] == {"1": [1, 0], "2": [0, 1]}
    flags = ("--example", "fourD", "--horizon", 1, "--compare", "male,female")
    groups = counts(cli("test", *flags, *QUICK))["groups"]
    assert [name for name, _, _ in groups] == ["Male", "Female"]
    assert all(0.8 * n < exposure < n for _, n, exposure in groups)


def test_the_readers_warnings_reach_the_result(cli, file):
    run = cli("test", file(f"{SUBJECTS},1,A\n"), "--drop-missing", *QUICK)
    assert "rows-dropped" in [warning["code"] for warning in run.json["warnings"]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "Give one source of data"),
        (("a.csv", "--example", "fourD"), "Found DATA and --example"),
        (("absent.csv",), "Cannot read 'absent.csv'"),
        (("--example", "fourD", "--time", "t"), "--time cannot be used with --example"),
        (("--example", "fourD", "--compare", "A,B"), "'Female' and 'Male'"),
        (("--example", "prostate", "--horizon", 30), "already cut at 90"),
        (("a.csv", "--n", "2,3"), "--n cannot be used with DATA"),
        (FLAGS[:-2], "needs --exposure and --n"),
        ((*FLAGS, "--cause-names", "x"), "2 different names"),
    ],
)
def test_refusals(words, message, cli):
    run = cli("test", *words, *QUICK)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_counts_given_as_data(cli, file):
    run = cli("test", file("group,n,exposure,death\nA,2,8,1\nB,3,12,1\n"), *QUICK)
    assert run.status == 2
    assert "--counts" in run.err


def test_every_source_takes_new_names(cli, file):
    names = ("--group-names", "A=old,B=new", "--cause-names", "1=any,2=any")
    table = "group,n,exposure,1,2\nA,2,8,1,0\nB,3,12,1,1\n"
    merged = {"groups": [("new", 3, 12), ("old", 2, 8)], "events": {"any": [2, 1]}}
    same = ("--compare", "new,old", "--time-unit", "days", "--horizon", 6, *QUICK)
    same += ("--censoring", "exponential")
    assert counts(cli("test", file(SUBJECTS), *names, *same)) == merged
    assert counts(cli("test", "--counts", file(table), *names, *same)) == merged
    names = ("--group-names", "Female=women", "--cause-names", "1=heart")
    found = counts(cli("test", "--example", "fourD", *names, *QUICK))
    assert [name for name, _, _ in found["groups"]] == ["Male", "women"]
    plain = counts(cli("test", "--example", "fourD", *QUICK))
    assert found["events"]["heart"] == plain["events"]["1"][::-1]


def test_the_command_has_every_keyword_of_load():
    keywords = set(inspect.signature(cx.load).parameters) - {"source"}
    add_data_arguments(parser := argparse.ArgumentParser())
    assert keywords == set(KEYWORDS) <= set(vars(parser.parse_args([])))
