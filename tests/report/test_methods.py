"""The methods paragraph says what was done, and nothing that was not."""

import re
from dataclasses import replace

import pytest

import crsim_xval as cx
from crsim_xval.estimands import ESTIMANDS
from crsim_xval.report.methods import methods_paragraph, references
from crsim_xval.report.results_paragraph import results_paragraph

# Each phrase must be in the paragraphs of the cases that list it, and in no other.
PHRASES = {
    "constant": "assumed constant over time",
    "each": "intersection-union",
    "extension": "an extension of",
    "sequel": "arXiv:2401.04490",
    "score": "score intervals",
    "delta": "delta-method",
    "difference": "of their intensities, with a margin",
    "ratio": "ratio of the larger to the smaller",
    "incidence": "cumulative incidences",
    "max": "each divided by its margin",
    "pieces": "piecewise constant, with a change at 1 and 2.5 years",
    "window": "from 0.5 years to 4 years",
    "weibull": "modelled as Weibull,",
    "mixed": "Gompertz for cause 1 and constant for cause 2",
    "horizon": "Follow-up was limited to 4 years.",
    "resampled": "100 resamples (seed 7)",
    "analytic": "numerical approximation",
    "subset": "The outcome was cause 2, with cause 1 as a competing event",
}
PAPER = "constant difference score resampled"
SMOOTH = "extension sequel each window delta resampled"


def paragraph(data, margin, check=None, **options):
    test = cx.similarity_test(data, margin, n_resamples=100, rng=7, **options)
    return methods_paragraph(test, check, None)


@pytest.fixture(scope="module")
def four_d():
    return cx.example("fourD")


@pytest.mark.parametrize(
    ("margin", "options", "expected"),
    [
        (0.08, {}, f"{PAPER} each"),
        (0.08, {"causes": ["2"]}, f"{PAPER} subset"),
        (0.08, {"combine": "max"}, f"{PAPER} extension sequel max"),
        (0.08, {"method": "analytic"}, "constant difference score each analytic"),
        (1.5, {"scale": "ratio"}, "constant ratio score resampled each extension"),
        (
            0.1,
            {"scale": "incidence", "horizon": 4},
            "constant incidence delta resampled each extension horizon",
        ),
        (
            0.1,
            {"model": "piecewise", "breaks": [1, 2.5]},
            "pieces difference score resampled each extension",
        ),
        (0.15, {"model": "weibull", "window": [0.5, 4]}, f"{SMOOTH} weibull"),
        (
            0.15,
            {"model": {"1": "gompertz", "2": "constant"}, "window": [0.5, 4]},
            f"{SMOOTH} mixed",
        ),
    ],
)
def test_each_variant_is_described_as_itself(four_d, margin, options, expected):
    text = paragraph(four_d, margin, **options)
    said = {name for name, phrase in PHRASES.items() if phrase in text}
    assert said == set(expected.split())


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({}, "reverse Kaplan-Meier"),
        ({"censoring": "none"}, "were not censored"),
        ({"censoring": "administrative"}, "censored administratively"),
        ({"censoring": "exponential"}, "observed rate."),
        (
            {"censoring": "exponential", "horizon": 4},
            "rate, or at the end of follow-up",
        ),
        (
            {"censoring": "none", "model": "piecewise", "breaks": [2]},
            "censored only at the end of follow-up",
        ),
    ],
)
def test_the_censoring_model_is_the_one_used(four_d, options, phrase):
    assert phrase in paragraph(four_d, 0.1, **options)


def test_numbers_are_given_in_full(four_d):
    text = paragraph(four_d, {"2": 0.05, "1": 0.123456789}, alpha=0.025)
    assert "0.123456789 events per person-year for cause 1 and 0.05 events" in text
    assert "below 0.025" in text
    assert "95% score intervals" in text
    assert "Female (n = 292) and Male (n = 344)" in text


def test_an_analytic_run_that_fell_back_is_called_a_bootstrap():
    tiny = cx.from_counts([[3], [4]], [80, 75], [10, 10], horizon=10)
    text = paragraph(tiny, 0.1, method="analytic")
    assert "100 resamples (seed 7)" in text
    assert "numerical approximation" not in text
    assert "could not be checked from counts alone" in text


def test_failed_resamples_are_declared(four_d):
    test = cx.similarity_test(four_d, 0.08, n_resamples=100, rng=7)
    assert "refitted" not in methods_paragraph(test, None, None)
    failed = replace(test, failed_resamples=3)
    assert "could not be refitted (3 in all)" in methods_paragraph(failed, None, None)


def test_a_failed_check_and_delayed_entry_are_declared(four_d):
    data = cx.example("abortion")
    check = cx.check_constant_hazards(data, n_resamples=500, rng=1)
    text = paragraph(data, 0.03, check)
    assert "a departure was found for" in text
    assert "left truncation" in text
    assert "left truncation" not in paragraph(four_d, 0.08)


@pytest.mark.parametrize(
    ("intensities", "phrase"),
    [([1e-9, 1e-9], "could not be checked, as events"), ([0.1, 1e-9], "too sparse")],
)
def test_sparse_data_are_not_said_to_pass_the_check(intensities, phrase):
    data = cx.simulate(intensities=[intensities] * 2, n=[40, 40], horizon=10, rng=1)
    assert phrase in paragraph(data, 0.1, cx.check_constant_hazards(data, rng=1))


@pytest.mark.parametrize(("alpha", "level"), [(0.05, 90), (0.025, 95), (0.005, 99)])
@pytest.mark.parametrize("name", ESTIMANDS)
def test_the_confidence_level_is_one_minus_twice_alpha(four_d, name, alpha, level):
    estimand = ESTIMANDS[name]
    test = cx.similarity_test(
        four_d,
        estimand.to_margin(0.2),
        horizon=3,
        alpha=alpha,
        n_resamples=200,
        check=False,
        **estimand.keywords,
    )
    methods = methods_paragraph(test, None, None)
    assert re.findall(r"(?:sided at|given with|pointwise) (\d+)%", methods) == [
        f"{level}"
    ]
    for text in (results_paragraph(test, ()), " ".join(test.table())):
        assert set(re.findall(r"(\d+)% CI", text)) <= {f"{level}"}


BY_LIMITS = {
    "two sides": "both limits lay within",
    "less": "higher in group b than in group a by the margin or more",
    "greater": "lower in group b than in group a by the margin or more",
    "throughout": "at all times up to 2 years",
    "at": "(cumulative incidences) at 2 years",
    "landmark": "free of any event at a landmark of 0.5 years",
    "adjusted": "adjusted for age to the case mix of",
    "overlap": "Li, Morgan",
    "clusters": "clustered by centre",
    "weights": "weights were taken as known",
    "together": "together had to keep within 30 percentage points",
    "cox": "partial likelihood",
    "lost": "restricted mean times lost",
}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"any_event": 0.3}, {"two sides", "throughout", "together"}),
        ({"alternative": "less", "at": [2], "weights": "w"}, {"less", "at", "weights"}),
        ({"scale": "risk-ratio", "landmark": 0.5}, {"two sides", "at", "landmark"}),
        (
            {"scale": "time-lost", "alternative": {"x": "less", "y": "greater"}},
            {"less", "greater", "lost"},
        ),
        (
            {"scale": "ratio", "model": "cox", "cluster": "centre", "adjust": ["age"]},
            {"two sides", "cox", "clusters", "adjusted"},
        ),
        (
            {"adjust": ["age"], "target": "overlap"},
            {"two sides", "throughout", "adjusted", "overlap"},
        ),
    ],
)
def test_a_test_by_limits_is_described_and_cited_as_itself(
    trial, asked, options, expected
):
    margin = 1.5 if "ratio" in options.get("scale", "") else 0.2
    text = paragraph(trial, margin, **asked | options)
    assert {name for name, phrase in BY_LIMITS.items() if phrase in text} == expected
    assert "seed" not in text
    cited = set(re.findall(r"(\d{4})\)", text))
    assert {re.search(r"\((\d{4})", line)[1] for line in references(text)} == cited


def test_the_results_quote_the_horizon_and_not_the_worst_time(four_d):
    test = cx.similarity_test(four_d, 0.15, scale="risk", horizon=3, causes=["1"])
    (cause,), row = test.causes, test.risks[0]
    assert abs(cause.estimate - row.estimate) > 0.01
    shares = (
        *row.risk,
        *row.risk_interval[0],
        row.estimate,
        *row.interval,
        cause.bound,
    )
    assert (
        "by 3 years was {0:.1f}% (90% CI {2:.1f} to {3:.1f}) in Female and {1:.1f}%"
    ).format(*(round(100 * share, 1) + 0 for share in shares)) in results_paragraph(
        test, ()
    )
    assert (
        "Female minus Male, was {4:.1f} percentage points (90% CI {5:.1f} to {6:.1f}); "
        "the least favourable limit at any time compared was {7:.1f}."
    ).format(*(round(100 * share, 1) + 0 for share in shares)) in results_paragraph(
        test, ()
    )
