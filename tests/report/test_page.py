import base64
import html
import re
import shlex
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest

import crsim_xval as cx
from crsim_xval._plotting import settings
from crsim_xval.estimands import ESTIMANDS
from crsim_xval.estimands.base import ByLimits
from crsim_xval.inference.question import Question
from crsim_xval.report import images as figures
from crsim_xval.report.page import compile_report
from crsim_xval.report.result import findings

QUICK = {"xval": False, "n_resamples": 200, "rng": 3}
LABELS = ("<b>x</b>", "$a_1", '{{ 7*7 }} & "再入院"', "وفاة")


class Page(HTMLParser):
    """A page's tags, the text of each section, and the text in each image."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.tags, self.links, self.images = set(), [], []
        self.text, self._section = {}, None
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self.links += [attrs[name] for name in ("src", "href") if name in attrs]
        if tag == "section":
            self._section = attrs["id"]
            self.text[self._section] = ""
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attrs["src"].split(",")[1]))
            texts = svg.iter("{http://www.w3.org/2000/svg}text")
            self.images.append(" ".join("".join(text.itertext()) for text in texts))

    def handle_data(self, data):
        if self._section:
            self.text[self._section] += data


def written(tmp_path, data, margin, **options):
    path = tmp_path / "report.html"
    return cx.write_report(data, margin, path, **QUICK | options), Page(path)


def compiled(data, margin, **options):
    """Return a report without the time that its figures take."""
    question = Question(margin, **{"n_resamples": 40, "rng": 3} | options)
    return compile_report(data, question, "unwritten.html", xval=False)


def codes(report):
    return [warning.code for warning in report.warnings]


def humped(n=300):
    """One cause, whose intensity rises and then falls."""
    time = np.random.default_rng(1).lognormal(0, 0.6, 2 * n)
    columns = {"time": time, "status": ["death"] * 2 * n, "group": ["a", "b"] * n}
    return cx.load(columns, uncensored=True)


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    data = cx.simulate(intensities=[[0.01, 0.02]] * 2, n=[150, 150], horizon=30, rng=1)
    data = replace(data, groups=LABELS[:2], causes=LABELS[2:], notes=("<i>note</i>",))
    return data, *written(tmp_path_factory.mktemp("page"), data, 0.02)


def test_the_sections_come_in_order_with_the_figures_of_the_parts(labelled):
    data, report, page = labelled
    order = ["conclusion", "data", "check", "test", "methods", "xval", "reproduce"]
    assert list(page.text) == order
    test = cx.similarity_test(data, 0.02, n_resamples=200, rng=3)
    assert report.test.to_dict() == test.to_dict()
    assert report.check.pvalue == cx.check_constant_hazards(data, rng=3).pvalue
    assert "Similarity is shown at the 5% level" in page.text["conclusion"]
    assert "do not rely" not in page.text["conclusion"]
    assert "no departure found" in page.text["conclusion"]
    assert "skipped" in page.text["xval"]
    assert report.data_sha256 in page.text["reproduce"]
    assert np.__version__ in page.text["reproduce"]
    assert len(page.images) == 9  # 4 of risks, 4 of the check, bootstrap


def test_the_page_needs_no_other_file(labelled):
    *_, page = labelled
    assert all(link.startswith(("data:image/svg+xml;", "#")) for link in page.links)
    assert not page.tags & {"script", "link", "iframe"}
    assert not re.search(r"url\(|@import|https?:", page.source)


@pytest.mark.parametrize("label", LABELS)
def test_labels_stay_text(labelled, label):
    *_, page = labelled
    assert not page.tags & {"b", "i"}
    for section in ("data", "check", "test"):
        assert label in page.text[section]
    for images in (page.images[:4], page.images[4:8]):
        assert label in " ".join(images)


def test_right_to_left_names_cannot_swap_places_with_what_follows(labelled):
    *_, page = labelled
    assert "وفاة\N{LEFT-TO-RIGHT MARK}" in page.text["test"]


def test_a_failed_check_stands_inside_the_conclusion(tmp_path):
    report, page = written(tmp_path, humped(), 0.5)
    assert (report.similar, report.departure_found) == (True, True)
    assert codes(report)[0] == "non-constant-intensities"
    verdict = page.source.split('class="verdict failed"')[1].split('"findings"')[0]
    assert "but do not rely on this result" in verdict
    assert "The intensities change over time for death" in verdict
    assert report.check.remedies[0].call in page.text["check"]


def test_a_margin_below_the_resolution_stands_inside_the_conclusion(tmp_path):
    data = cx.from_counts([[30], [50]], [25_700, 42_600], [300, 500], horizon=90)
    report, page = written(tmp_path, data, 1e-6, n_resamples=2000)
    assert report.similar
    assert "but do not rely on this result" in page.text["conclusion"]
    assert "finer than the data can resolve" in page.text["conclusion"]


def test_counts_are_said_to_be_unchecked(tmp_path):
    report, page = written(tmp_path, cx.example("prostate"), 0.0005, method="analytic")
    assert (report.check, report.departure_found) == (None, None)
    assert "Similarity is not shown" in page.text["conclusion"]
    assert "does not mean that the groups differ" in page.text["conclusion"]
    assert "16,800 and 35,800 days are assumed" in page.text["conclusion"]
    assert "Counts alone cannot be checked" in page.text["check"]
    assert len(page.images) == 1  # the analytic method has no resamples to draw


def test_a_model_that_allows_change_is_judged_by_its_fit():
    data = humped()
    poor = compiled(data, 1, model="gompertz", window=[0.5, 2])
    assert "model-fits-worse" in codes(poor)
    assert "non-constant-intensities" not in codes(poor)
    assert poor.test.analysis.aic() == pytest.approx(poor.check.aic["gompertz"])

    breaks = poor.check.breaks
    best = compiled(data, 1, model="piecewise", breaks=breaks)
    assert "model-fits-worse" not in codes(best)
    assert findings(best)[0].tone == "open"


def test_a_cause_left_constant_in_a_mixed_model_still_raises_the_alarm():
    model = {"1": "constant", "2": "gompertz", "3": "gompertz"}
    options = {"model": model, "window": [8, 38], "causes": ["1"], "n_resamples": 20}
    report = compiled(cx.example("abortion"), 0.1, **options)
    (alarm,) = (w for w in report.warnings if w.code == "non-constant-intensities")
    assert "cause 1" in alarm.message
    assert "cause 2" not in alarm.message


def test_the_call_on_the_page_gives_the_same_bytes_in_any_style(tmp_path, monkeypatch):
    data = cx.example("prostate")
    _, page = written(tmp_path, data, 2.5, scale="ratio", combine="max", rng=None)
    call = html.unescape(re.search(r"<pre[^>]*>(.*)</pre>", page.source)[1])
    (tmp_path / "again").mkdir()
    monkeypatch.chdir(tmp_path / "again")
    with mpl.rc_context({"text.color": "white", "text.usetex": True}):
        eval(call, {"cx": cx, "data": data})
        assert mpl.rcParams["text.usetex"]
    assert Page(tmp_path / "again" / "report.html").source == page.source


def test_large_data_make_a_small_page(tmp_path):
    data = cx.simulate(intensities=[[0.01]] * 2, n=[20_000] * 2, horizon=90, rng=1)
    _, page = written(tmp_path, data, 0.001)
    assert len(page.source) < 400_000


def test_of_many_causes_the_worst_are_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "MOST_CAUSES", 1)
    frame = humped(100).to_frame().astype({"status": str})
    frame.loc[0, "status"] = "accident"  # first by name, but too rare to test
    _, page = written(tmp_path, cx.load(frame, uncensored=True), 0.5)
    assert "Of the 2 causes, the 1 with the smallest p-values" in page.text["check"]
    assert "death, group a" in page.images[3]


@pytest.mark.parametrize(
    ("name", "message"),
    [("data.csv", "must end in .html"), ("absent/report.html", "no folder")],
)
def test_a_bad_path_is_refused(tmp_path, name, message):
    with pytest.raises(cx.InputError, match=message):
        cx.write_report(cx.example("prostate"), 0.001, tmp_path / name, **QUICK)
    assert not list(tmp_path.iterdir())


def test_a_full_disk_leaves_the_old_page(tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("old")

    def write_part(scratch, text, **options):
        scratch.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_text", write_part)
    with pytest.raises(cx.InputError, match="No space left"):
        cx.write_report(cx.example("prostate"), 0.001, path, method="analytic", **QUICK)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_adjusted_page_says_for_whom_and_needs_no_seed(
    tmp_path, trial, asked, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    options = {"adjust": ["age"], "target": "a", "causes": ["x"], "alternative": "less"}
    trial.to_csv("trial.csv", index=False)
    report, page = written(tmp_path, "trial.csv", 0.3, **asked | options, rng=None)
    assert "<h1>Non-inferiority of group b to group a</h1>" in page.source
    # The conclusion, the table's caption and the figure's.
    assert page.text["conclusion"].count("for age to the case mix of group a") == 3
    assert "Adjusted risk, %" in page.images[0]
    assert "Standardised difference" in page.images[2]
    assert f"{100 * report.test.crude[0].estimate:.1f} (" in page.text["case-mix"]
    assert report.seed is None
    assert "seed" not in f"{report} {' '.join(page.text.values())}".lower()
    call = html.unescape(re.search(r"<pre[^>]*>(.*)</pre>", page.source)[1])
    assert Page(Path(eval(call, {"cx": cx}).path)).source == page.source


def test_a_caution_stands_beside_the_conclusion_and_goes_with_the_table(tmp_path):
    events = [[100] * 3, [160] * 3]
    data = cx.from_counts(events, [10_000] * 2, [1100] * 2, horizon=12)
    report, page = written(tmp_path, data, 0.01, method="analytic", scale="difference")
    verdict = page.source.split('class="verdict open"')[1].split('"findings"')[0]
    assert report.similar
    assert "<h3>The causes add up</h3>" in verdict
    for text in (report.results, report.test.table().attrs["caption"]):
        assert "Caution: The causes add up." in text


def test_the_check_runs_once(monkeypatch):
    monkeypatch.setattr("crsim_xval.diagnostics.check.formal_check", pytest.fail)
    assert compiled(humped(50), 0.5).check.departure_found


def test_threads_write_the_same_bytes_and_leave_the_settings(tmp_path):
    data = cx.example("prostate")

    def write(name):
        cx.write_report(data, 0.001, tmp_path / name, method="analytic", **QUICK)
        return (tmp_path / name).read_bytes()

    alone = write("alone.html")
    with mpl.rc_context({"font.size": 20}), ThreadPoolExecutor(4) as threads:
        before = dict(mpl.rcParams), list(warnings.filters)
        assert set(threads.map(write, [f"{i}.html" for i in range(4)])) == {alone}
        assert (dict(mpl.rcParams), warnings.filters) == before


def test_what_another_thread_sets_meanwhile_is_kept():
    with mpl.rc_context({"font.size": 20, "lines.linewidth": 7}):
        with settings({"font.size": 10, "lines.linewidth": 1}):
            mpl.rcParams.update({"font.size": 30, "axes.grid": True})
        kept = [mpl.rcParams[k] for k in ("font.size", "lines.linewidth", "axes.grid")]
        assert kept == [30, 7, True]


def test_a_new_estimand_gets_its_own_words_and_axis(
    tmp_path, trial, asked, monkeypatch
):
    class Share(ByLimits):
        scale, takes_times = "share", True
        quantity, compared, estimate = "share", "shares", "share gap"
        unit, definition = "in parts of one", "the gap between their shares"

        def contrast(self, pair, event, times):
            return pair.at(event, times)

    monkeypatch.setitem(ESTIMANDS, "share", Share())
    options = asked | {"scale": "share", "causes": ["x"]}
    report, page = written(tmp_path, trial, 0.2, **options)
    gap = report.test.table()["Share gap, in parts of one (90% CI)"][0]
    assert gap.startswith(f"{report.test.risks[0].estimate:.3f} (")
    assert "Share gap, in parts of one" in page.images[1]
    assert "by the gap between their shares at 2 years" in report.methods
    assert "scale='share'" in page.text["reproduce"]


def test_the_command_on_a_pooling_page_gives_it_again(
    cli, trial, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    trial.assign(group=[*LABELS[:3], "St. Mary"] * 100).to_csv("trial.csv", index=False)
    words = "pool trial.csv --reference 'St. Mary' --scale risk --at 2 --causes x"
    words += " --margin 0.3 --alternative less --no-xval -o page.html"
    assert cli(*shlex.split(words)).status == 0
    page = Page(Path("page.html"))
    assert "<h2>Non-inferiority to St. Mary is shown for" in page.source
    assert "higher in a group than in St. Mary" in page.text["methods"]
    assert "Holm S (1979)" in page.text["methods"]
    for label in LABELS[:3]:
        assert all(label in text for text in (page.text["causes"], *page.images))
    call = html.unescape(re.search(r"<pre[^>]*>crsim-xval (.*)</pre>", page.source)[1])
    assert cli(*shlex.split(call)).status == 0
    assert Page(Path("pooling.html")).source == page.source
