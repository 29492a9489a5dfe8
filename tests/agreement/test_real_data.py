"""Real data through `cross_validate`: R's reference and the published packages."""

import pytest

import crsim_xval as cx
from crsim_xval.estimators.families import WEIBULL
from crsim_xval.xval import python
from crsim_xval.xval.checks.r_packages import COLUMNS_OF_PACKAGE
from crsim_xval.xval.r.bridge import Script, open_bridge
from crsim_xval.xval.suite import CASES

pytestmark = pytest.mark.usefixtures("through_rpy2")

BY_CAUSE = ["gompertz", "weibull", "gompertz"]


def agreeing(data, margin, **options):
    result = cx.cross_validate(data, margin, **{"rng": 1} | options)
    assert result.agree, result
    assert result.bridge == "rpy2"
    assert not [line for line in result.not_checked if "implementation" in line]
    return result, {check.name for check in result.checks}


def columns(*packages):
    return {f"{p}.{column}" for p in packages for column in COLUMNS_OF_PACKAGE[p]}


@pytest.mark.parametrize(
    ("name", "margin", "options", "packages"),
    [
        ("fourD", 0.05, {}, ("etm", "survival", "cmprsk")),
        ("fourD", 0.05, {"censoring": "exponential", "horizon": 4}, ("etm",)),
        ("abortion", [0.02, 0.01, 0.02], {}, ("etm", "survival")),
        ("prostate", 0.0008, {}, ()),
    ],
)
def test_the_papers_test_and_its_analytic_pvalue(name, margin, options, packages):
    result, made = agreeing(cx.example(name), margin, method="analytic", **options)
    assert columns(*packages) | {"analytic.pvalues", "replay.subjects"} <= made
    assert {"R", "rpy2", "crsimxval", "etm", "survival"} <= set(result.versions)


@pytest.mark.parametrize(
    ("name", "margin", "options"),
    [
        ("prostate", 3, {"scale": "ratio"}),
        ("prostate", 0.001, {"combine": "max"}),
        ("prostate", 0.08, {"scale": "incidence", "causes": [2]}),
        ("abortion", 0.05, {"model": "piecewise", "breaks": [12], "causes": [3]}),
        ("fourD", 0.1, {"model": "gompertz", "window": [0, 4], "causes": [1]}),
        ("abortion", 0.1, {"model": BY_CAUSE, "window": [8, 38], "causes": [2]}),
    ],
)
def test_variants(name, margin, options):
    _, made = agreeing(cx.example(name), margin, n_resamples=200, **options)
    assert {"estimate.constrained_fit", "bootstrap.distribution"} <= made


def test_weibull_fits_equal_survreg_and_lifelines():
    options = {
        "model": "weibull",
        "window": [0.5, 4],
        "causes": [2],
        "n_resamples": 100,
    }
    _, made = agreeing(cx.example("fourD"), 0.08, **options)
    assert {"survreg.weibull", "lifelines.weibull", "bootstrap.pvalues"} <= made


@pytest.mark.parametrize("case", ["every-tie", "absent-causes", "rounded-times"])
def test_published_packages_see_what_they_would_refuse(case):
    make, options = CASES[case]
    _, made = agreeing(make(), **options, n_resamples=100)
    assert columns("etm", "survival") <= made


def test_published_packages_catch_a_fault_of_ours(monkeypatch):
    right_curves, right_fit = python.curves_answer, type(WEIBULL).fit

    def wrong_curves(data):
        return [{k: v * 1.001 for k, v in c.items()} for c in right_curves(data)]

    monkeypatch.setattr(python, "curves_answer", wrong_curves)
    monkeypatch.setattr(type(WEIBULL), "fit", lambda *given: right_fit(*given) * 1.01)
    make, options = CASES["weibull"]
    result = cx.cross_validate(make(), **options, n_resamples=20, rng=1)
    failed = {check.name for check in result.checks if not check.passed}
    assert columns("etm", "survival", "cmprsk") <= failed
    assert {"survreg.weibull", "lifelines.weibull"} <= failed


@pytest.fixture(scope="module")
def from_survival(tmp_path_factory):
    """survival's mgus2 (progression or death) and retinopathy (two eyes a patient)."""
    path = tmp_path_factory.mktemp("survival") / "data.R"
    path.write_text("""
        mgus <- with(survival::mgus2[1:500, ], list(
          time = ifelse(pstat == 1, ptime, futime), age = age,
          status = ifelse(pstat == 1, 1, 2 * death), group = as.character(sex)
        ))
        eyes <- with(survival::retinopathy, list(
          time = futime, status = status, group = trt, patient = id
        ))
    """)
    script = Script(open_bridge(), [path])
    return {name: script.call(name) for name in ("mgus", "eyes")}


@pytest.mark.parametrize(
    ("name", "reading"),
    [("mgus", {}), ("mgus", {"adjust": ["age"]}), ("eyes", {"cluster": "patient"})],
)
@pytest.mark.parametrize(
    ("margin", "options", "check"),
    [
        (0.1, {"scale": "risk", "landmark": 12}, "survival.risks"),
        (1.5, {"scale": "risk-ratio", "at": [24, 48]}, "survival.risks"),
        (4, {"scale": "time-lost"}, "survival.time_lost"),
        (1.5, {"scale": "ratio", "model": "cox"}, "survival.hazard_ratio"),
    ],
)
def test_survivals_data(from_survival, name, reading, margin, options, check):
    _, made = agreeing(from_survival[name], margin, horizon=60, **options, **reading)
    assert {check, "result.intervals"} <= made
    assert ({"etm.risks", "cmprsk.risks"} <= made) == ("adjust" not in reading)
