import numpy as np
import pandas as pd
import pytest

import crsim_xval as cx

FOUR_D = cx.example("fourD")
SMOOTH = {"model": "weibull", "window": [1, 4]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"margin": m}, "margin")
            for m in (0, -1, np.nan, np.inf, "0.1", None, True)
        ),
        ({"margin": [0.1]}, "1 values for the 2 causes"),
        ({"margin": {"1": 0.1, "x": 0.1}}, "unknown cause 'x'"),
        ({"margin": {"1": 0.1}}, "`causes`"),
        ({"causes": ["3"]}, "unknown cause '3'"),
        ({"causes": []}, "one or more"),
        ({"causes": ["1", "1"]}, "each once"),
        *(({"alpha": alpha}, "alpha") for alpha in (0, 0.5, np.nan, "5%")),
        ({"n_resamples": 19}, "at least 20"),
        ({"n_resamples": 10**12}, "100,000,000"),
        ({"rng": 1.5}, "rng"),
        ({"horizon": 0}, "horizon"),
        ({"censoring": "random"}, "kaplan-meier"),
        ({"scale": "ratio"}, "exceed 1"),
        ({"scale": "incidence"}, "horizon=T"),
        ({"scale": "incidence", "margin": 5}, "give 0.05"),
        ({"method": "analytic", "combine": "max"}, "'analytic'` with `combine='max'"),
        ({"method": "analytic", **SMOOTH}, "'analytic'` with `model='weibull'"),
        ({"scale": "incidence", **SMOOTH}, "'incidence'` with `model='weibull'"),
        ({"model": ["piecewise", "weibull"]}, "cannot be mixed"),
        ({"model": "piecewise"}, "breaks="),
        ({"breaks": [1]}, "model='piecewise'"),
        ({"model": "piecewise", "breaks": [2, 1]}, "increasing"),
        ({"model": "piecewise", "breaks": [99]}, "no person-time"),
        ({"model": "gompertz"}, "window="),
        ({"window": [1, 2]}, "go together"),
        ({"model": "weibull", "window": [0, 2]}, "above 0"),
        ({"model": "weibull", "window": [1, 99]}, "after follow-up"),
        ({"data": pd.DataFrame()}, "no column"),
        ({"data": cx.example("prostate"), **SMOOTH}, "subject-level"),
    ],
)
def test_a_bad_option_is_refused_with_its_remedy(options, message):
    with pytest.raises(cx.InputError, match=message):
        cx.similarity_test(**{"data": FOUR_D, "margin": 0.1} | options)


@pytest.mark.parametrize(
    "margin",
    [
        [0.1, 0.2],
        np.array([0.1, 0.2]),
        {2: 0.2, 1: 0.1},
        pd.Series({"2": 0.2, "1": 0.1}),
    ],
)
def test_margins_reach_their_causes(margin):
    result = cx.similarity_test(FOUR_D, margin, method="analytic")
    assert result.summary().margin.to_dict() == {"1": 0.1, "2": 0.2}


def test_zero_person_time_is_refused(subjects):
    with pytest.raises(cx.InputError, match="'A' has 0 person-time"):
        subjects(([0, 0], [1, 0]), ([1], [1]))


def test_an_event_at_the_horizon_counts(subjects):
    data = subjects(([1, 2, 3], [1, 1, 1]), ([2, 4, 5], [1, 1, 1], [1, 0, 2]))
    result = cx.similarity_test(data, 5, horizon=2, rng=1, check=False)
    assert result.causes[0].events == (2, 1)
    assert [(group.n, group.exposure) for group in result.groups] == [(3, 5), (2, 3)]
    assert result.warnings[0].code == "entry-after-horizon"


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [
        ({"censoring": "none"}, True),
        ({"censoring": "administrative"}, True),
        ({"censoring": "exponential", "horizon": 2}, True),
        ({"censoring": "exponential"}, False),
        ({"censoring": "kaplan-meier"}, False),
    ],
)
def test_a_censoring_model_that_the_data_contradict_is_warned_of(options, is_warned):
    result = cx.similarity_test(FOUR_D, 0.2, method="analytic", **options)
    assert [note.code for note in result.warnings] == ["censoring-mismatch"] * is_warned


def test_a_decision_that_hangs_on_the_seed_is_warned_of():
    pvalue = cx.similarity_test(FOUR_D, 0.06, rng=1).pvalue
    result = cx.similarity_test(FOUR_D, 0.06, alpha=pvalue, rng=1)
    assert not result.similar
    assert [note.code for note in result.warnings] == ["within-monte-carlo-error"]
