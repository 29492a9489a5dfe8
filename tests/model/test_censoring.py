import numpy as np
import pytest

import crsim_xval as cx
from crsim_xval.estimators.censoring import (
    censoring_laws,
    resolve_censoring,
    reverse_kaplan_meier,
)
from crsim_xval.resampling.follow_up import FollowUp

EVENTS = ([1, 2], [1, 2])


@pytest.mark.parametrize(
    ("group", "horizon", "expected"),
    [
        (([1, 3], [1, 1]), None, "none"),
        (([1, 3], [1, 1], [0.5, 0]), None, "none"),
        (([1, 3], [1, 1]), 2.5, "administrative"),
        (([1, 3, 3], [1, 0, 0]), None, "administrative"),
        (([1, 3, 3], [1, 0, 1]), None, "administrative"),
        (([1, 3, 4], [1, 0, 1]), None, "kaplan-meier"),
        (([1, 3, 4], [1, 0, 0]), None, "kaplan-meier"),
        (([1, 3, 4], [1, 0, 0]), 3, "administrative"),
        (([1, 3, 3], [1, 0, 0], [0, 1, 0]), None, "kaplan-meier"),
    ],
)
def test_what_auto_chooses(subjects, group, horizon, expected):
    assert (
        resolve_censoring(subjects(EVENTS, group, horizon=horizon), "auto") == expected
    )


def test_reverse_kaplan_meier_lets_events_go_first_at_a_tie():
    # At time 1 the event leaves, then 1 of 5 is censored; at 3, 1 of 3.
    times = np.array([1.0, 1, 2, 3, 4, 5])
    law = reverse_kaplan_meier(times, np.array([0, 1, 0, 1, 0, 0], dtype=bool))
    assert law.times.tolist() == [1, 3, 5]
    assert law.probabilities == pytest.approx([1 / 5, 4 / 15, 8 / 15])


def test_the_exponential_rate_is_censored_over_person_time(subjects):
    data = subjects(([1, 2, 3], [0, 0, 1]), ([1, 3], [1, 0]), horizon=10)
    first, second = censoring_laws(data, "exponential")
    assert (first.rate, second.rate, first.times.tolist()) == (2 / 6, 1 / 4, [10])


def test_late_entry_shortens_administrative_follow_up(subjects):
    data = subjects(([2, 5, 5, 5], [1, 0, 0, 0], [0, 0, 0, 3]), EVENTS, horizon=5)
    law, _ = censoring_laws(data, "administrative")
    assert (law.times.tolist(), law.probabilities.tolist()) == ([2, 5], [0.25, 0.75])


def test_on_the_study_clock_nobody_is_censored_before_entering(subjects):
    # At time 2, one of the 3 under observation is censored; at 4, one of 3; then all.
    data = subjects(([2, 4, 6, 6], [0, 0, 0, 0], [0, 0, 0, 3]), EVENTS)
    follow_up = FollowUp(data, 0, data.samples[0], "kaplan-meier")
    uniforms = 1 - np.random.default_rng(1).random((2, 20_000, len(follow_up.entry)))
    drawn = follow_up.limits(*uniforms)
    shares = (drawn[:, [0, 3], None] == [2, 4, 6]).mean(axis=0)
    expected = np.array([[1 / 3, 2 / 9, 4 / 9], [0, 1 / 3, 2 / 3]])
    assert np.all(
        abs(shares - expected) <= 4 * np.sqrt(expected * (1 - expected) / 20_000)
    )


@pytest.mark.parametrize(
    ("horizon", "censoring", "remedy"),
    [
        (None, "auto", "`horizon`"),
        (None, "administrative", "`horizon`"),
        (900, "auto", "time unit"),
        (90, "kaplan-meier", "subject-level"),
    ],
)
def test_counts_that_cannot_tell_the_censoring(horizon, censoring, remedy):
    data = cx.from_counts(
        events=[[5], [6]], exposure=[8800, 8700], n=[100, 100], horizon=horizon
    )
    with pytest.raises(cx.InputError, match=remedy):
        cx.similarity_test(data, 0.001, censoring=censoring)
