"""Data frames that a live R hands over through rpy2."""

import time

import pytest

import crsim_xval as cx
from crsim_xval import InputError

TRIAL = """
data.frame(
  time = c(2.5, 4, 4, 1, 3.5, 6),
  status = factor(c(2, 3, 1, 3, 1, 3), 0:3, c("unused", "cens", "NA", "Tod \\u2020")),
  group = factor(rep(c("A", "B"), each = 3), c("unused", "B", "A"))
)
"""


@pytest.fixture(scope="module")
def r(own_r):
    """Evaluate R code in which `trial` is the data frame above."""
    return lambda code: own_r(f"local({{trial <- {TRIAL}; {code}}})")


def assert_trial(data, unit=1):
    assert (data.groups, data.causes) == (("A", "B"), ("NA", "Tod †"))
    assert data.events.tolist() == [[1, 1], [0, 2]]
    assert data.exposure.tolist() == [10.5 * unit, 10.5 * unit]


@pytest.mark.parametrize(
    "code",
    [
        "trial",
        "trial[6:1, ]",
        "transform(trial, status = as.character(status), group = as.character(group))",
        "transform(trial, time = as.difftime(time, units = 'weeks'))",
        "transform(trial, entry = 1:6, time = time + 1:6)",
        "data.frame(trial['group'], y = survival::Surv("
        "trial$time, droplevels(trial$status)))",
    ],
)
def test_frames(code, r):
    assert_trial(cx.load(r(code)))


def test_dates(r):
    dates = "as.Date('2020-02-25')"
    frame = r(f"transform(trial, a = {dates}, b = {dates} + 2 * time)")
    assert_trial(cx.load(frame, start="a", end="b"), unit=2)


def test_an_active_pandas_converter_changes_nothing(r):
    from rpy2.robjects import default_converter, pandas2ri

    frame = r("trial")
    with (default_converter + pandas2ri.converter).context():
        assert_trial(cx.load(frame))


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("time", "time"),
        ("time", "1:6"),
        ("status", "status"),
        ("status", "as.character(status)"),
        ("status", "as.integer(status)"),
        ("group", "group == 'A'"),
    ],
)
def test_every_kind_of_na_stays_missing(column, values, r):
    frame = r(f"transform(trial, {column} = replace({values}, 2, NA))")
    with pytest.raises(InputError, match=f"missing: '{column}' in row 2 "):
        cx.load(frame)


def test_difftimes_in_two_units(r):
    code = """transform(
      trial,
      time = as.difftime(time, units = "weeks"),
      entry = as.difftime(time, units = "days")
    )"""
    with pytest.raises(InputError, match="'time' in weeks and 'entry' in days"):
        cx.load(r(code))


@pytest.mark.parametrize("code", ["1:3", "as.matrix(trial)", "sum"])
def test_what_is_no_data_frame(code, r):
    with pytest.raises(InputError, match="no data frame"):
        cx.load(r(code))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("fourD", {"group": "sex"}),
        ("abortion", {"status": "cause", "uncensored": True}),
    ],
)
def test_the_examples_are_etms_data(name, options, r):
    frame = r(f"data({name}, package = 'etm', envir = environment()); {name}")
    live, bundled = cx.load(frame, **options).to_frame(), cx.example(name).to_frame()
    assert live.equals(bundled)


def test_etms_multi_state_data_are_refused(r):
    frame = r("data(sir.cont, package = 'etm', envir = environment()); sir.cont")
    with pytest.raises(InputError, match="multi-state"):
        cx.load(frame, group="sex")


def test_etm_reads_our_layout(r, tmp_path):
    columns = {"time": [1, 2, 3, 4, 1], "status": [1, 0, 2, 1, 0], "group": [*"AAAAB"]}
    cx.load(columns).to_frame(layout="etm").to_csv(tmp_path / "a.csv", index=False)
    estimates = r("""function(path) {
      rows <- subset(read.csv(path), group == "A")
      moves <- rbind(c(FALSE, TRUE, TRUE), FALSE, FALSE)
      fit <- etm::etm(rows, c("0", "1", "2"), moves, "cens", s = 0)
      fit$est[1, , "4"]
    }""")(str(tmp_path / "a.csv"))
    # Cause 1 takes 1/4 at time 1. The last two at risk then share the other 3/4.
    assert list(estimates) == pytest.approx([0, 5 / 8, 3 / 8], abs=1e-12)


@pytest.mark.parametrize(
    "values", ["as.integer(status) - 2L", "status == 'NA'", "as.character(status)"]
)
def test_na_stays_missing_through_pandas2ri(values, r):
    from rpy2.robjects import default_converter, pandas2ri

    frame = r(f"transform(trial, status = replace({values}, 2, NA))")
    with (default_converter + pandas2ri.converter).context() as converter:
        converted = converter.rpy2py(frame)
    with pytest.raises(InputError, match="missing: 'status' in row 2 "):
        cx.load(converted)


@pytest.fixture
def saved(r, tmp_path):
    """Run R code, and return a file of all that it made."""

    def save(code):
        saver = r(f"{code}; all <- ls(); function(to) save(list = all, file = to)")
        saver(str(tmp_path / "all.RData"))
        return tmp_path / "all.RData"

    return save


@pytest.mark.parametrize(
    "other",
    [
        "structure(as.raw(0:255), class = 'blob')",
        "list(raw(0), mean, lm, as.environment('package:stats'))",
        "list(charToRaw('a'), glm(time ~ group, Gamma, trial), 24L, 250L)",
        "compiler::cmpfun(eval(bquote(function() .(list(mean, sd)))))",
        "trial$bytes <- as.raw(1:6)",
    ],
)
def test_other_objects_in_a_workspace_are_no_obstacle(other, saved):
    assert_trial(cx.load(saved(f"other <- {other}")))


def test_a_time_that_haven_labels_is_doubted(saved):
    labels = "c(Unknown = 6, Refused = NA)"
    data = cx.load(saved(f"attr(trial$time, 'labels') <- {labels}"))
    assert "('6: Unknown') count as real ones in row 6 " in data.warnings[0].message


@pytest.fixture
def in_berlin():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "Europe/Berlin")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("start", ["as.POSIXct", "as.Date"])
def test_instants_without_a_zone_are_local(start, saved, in_berlin):
    # Summer time began on 29 March 2020, which must not take an hour off.
    path = saved(
        f"trial$a <- {start}('2020-03-27'); "
        "trial$b <- as.POSIXct(format(as.Date('2020-03-27') + 2 * trial$time))"
    )
    data = cx.load(path, start="a", end="b")
    assert_trial(data, unit=2)
    assert "No time zone is stored with" in data.notes[0]
