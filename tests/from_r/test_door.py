"""Advice as an R user reads it. tests/agreement runs such advice in R."""

from dataclasses import replace

import pytest

from crsim_xval.from_r.door import RDoor
from crsim_xval.messages.doors import Blank, Source

DOOR = RDoor(
    {"formula": "Surv(t, s) ~ g", "data": "d", "id": "who"},
    {"time": "t", "status": "s", "group": "g"},
    {name: name for name in ("t", "s", "g", "a", "b", "site", "age > 60")},
)


@pytest.mark.parametrize(
    ("options", "in_r"),
    [
        (
            {"model": "piecewise", "breaks": [30.0, 60.5]},
            '`model = "piecewise", breaks = c(30, 60.5)`',
        ),
        ({"entry": "t 0", "id": "if"}, "`Surv(`t 0`, t, s)` with `id = `if``"),
        ({"compare": [Blank("A"), Blank("B")]}, '`compare = c("A", "B")`'),
        ({"entry": ""}, "`Surv(0, t, s)`"),
        ({"events": ["a", "b"]}, "`Surv(t, cbind(a, b))`"),
        ({"cause_column": "a", "group": "b"}, "`Surv(t, s, cause = a) ~ b`"),
        ({"where": {"site": "1.0"}}, "`subset = site == 1.0`"),
        ({"where": {"site": ["007", 'a"b']}}, r'`subset = site %in% c("007", "a\"b")`'),
        ({"adjust": ["a", "b`"]}, r"`adjust = ~ a + `b\```"),
        ({"horizon": Blank("T"), "check": False}, "`horizon = <time>, check = FALSE`"),
        (
            {"risks": [[0.1, 0.2], [0.1, 0.3]]},
            "`risks = rbind(c(0.1, 0.2), c(0.1, 0.3))`",
        ),
        (
            {"compare": ["dose (--low)", "b"]},
            '`compare = c("dose (--low)", "b")`',
        ),
    ],
)
def test_options_become_arguments(options, in_r):
    assert DOOR.options(options) == in_r


def test_a_call_reads_the_data_again():
    options = {"margin": {"a": 0.1, "b": 2.0}, "causes": ["a"], "rng": 3}
    assert DOOR.call("test", options, Source()) == (
        'similarity_test(Surv(t, s) ~ g, d, margin = c("a" = 0.1, "b" = 2), '
        'causes = "a", seed = 3, id = who)'
    )


def test_a_pair_in_a_subgroup_stays_within_the_users_subset():
    arguments = {**DOOR.arguments, "subset": "age > 60"}
    door = replace(DOOR, arguments=arguments, reading={"where": {"age > 60": ["TRUE"]}})
    where = {"age > 60": ["TRUE"], "site": ["x"]}
    pair = Source().narrowed(compare=["A", "C"], where=where)
    assert door.call("test", {"margin": 0.1}, pair) == (
        'similarity_test(Surv(t, s) ~ g, d, margin = 0.1, compare = c("A", "C"), '
        'subset = (age > 60) & site == "x", id = who)'
    )
