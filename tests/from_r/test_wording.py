"""Advice for the command, as an R user reads it."""

import pytest

from crsim_xval.from_r.wording import Wording

WORDING = Wording({"formula": "Surv(t, s) ~ g", "data": "d", "id": "who"}, "t, s")


@pytest.mark.parametrize(
    ("flags", "in_r"),
    [
        (
            "Try --model piecewise --breaks 30,60.",
            'Try `model = "piecewise", breaks = c(30, 60)`.',
        ),
        ("Give --entry 't 0' --id 'if'", "Give `Surv(`t 0`, t, s)` with `id = `if``"),
        ("or --entry ''.", "or `Surv(0, t, s)`."),
        ("--where 'etype=1.0'", "`subset = etype == 1`"),
        ("--where 'site=007'", '`subset = site == "007"`'),
        ("--where 'code=a\"b'", '`subset = code == "a\\"b"`'),
        ("--censored '0' --censored 'lost'", '`censored = c("0", "lost")`'),
        ("--rounded up", '`rounded = "up"`'),
        ("--horizon T", "`horizon = <time>`"),
        ("n_resamples (--resamples) is small", "`n_resamples` is small"),
        ("Column 'a --id b' in a--b", "Column 'a --id b' in a--b"),
        ("a group's rows, with --id", "a group's rows, with `id`"),
    ],
)
def test_flags_become_arguments(flags, in_r):
    assert WORDING.message(flags) == in_r


def test_a_call_reads_the_data_again_and_leaves_out_defaults():
    options = {"margin": {"a": 0.1, "b": 2.0}, "alpha": 0.05, "causes": ["a"], "rng": 3}
    assert WORDING.call("similarity_test", options) == (
        'similarity_test(Surv(t, s) ~ g, d, margin = c("a" = 0.1, "b" = 2), '
        'causes = "a", seed = 3, id = who)'
    )
