import base64
import html
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest

import crsim_xval as cx
from crsim_xval.report import images as figures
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
    order = ["conclusion", "data", "check", "test", "xval", "methods", "reproduce"]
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
    assert len(page.images) == 10  # 4 of risks, intervals, 4 of the check, bootstrap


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
    for images in (page.images[:4], page.images[4:5], page.images[5:9]):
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
    assert "The intensities change over time for cause death" in verdict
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


def test_a_model_that_allows_change_is_judged_by_its_fit(tmp_path):
    data, path = humped(), tmp_path / "report.html"
    poor = cx.write_report(data, 1, path, model="gompertz", window=[0.5, 2], **QUICK)
    assert "model-fits-worse" in codes(poor)
    assert "non-constant-intensities" not in codes(poor)
    assert poor.test.analysis.aic() == pytest.approx(poor.check.aic["gompertz"])

    breaks = poor.check.breaks
    best = cx.write_report(data, 1, path, model="piecewise", breaks=breaks, **QUICK)
    assert "model-fits-worse" not in codes(best)
    assert findings(best)[0].tone == "open"


def test_a_cause_left_constant_in_a_mixed_model_still_raises_the_alarm(tmp_path):
    model = {"1": "constant", "2": "gompertz", "3": "gompertz"}
    options = {"model": model, "window": [8, 38], "causes": ["1"], "n_resamples": 20}
    data, path = cx.example("abortion"), tmp_path / "report.html"
    alarm = cx.write_report(data, 0.1, path, **QUICK | options).warnings[0]
    assert alarm.code == "non-constant-intensities"
    assert "cause 1" in alarm.message
    assert "cause 2" not in alarm.message


def test_the_call_on_the_page_gives_the_same_bytes_in_any_style(tmp_path, monkeypatch):
    data = cx.example("prostate")
    _, page = written(tmp_path, data, 2.5, scale="ratio", combine="max", rng=None)
    call = html.unescape(re.search(r"<pre[^>]*>(.*)</pre>", page.source)[1])
    (tmp_path / "again").mkdir()
    monkeypatch.chdir(tmp_path / "again")
    with mpl.rc_context({"text.color": "white", "text.usetex": True}):
        eval(call, {"crsim_xval": cx, "data": data})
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
    assert "Cause death" in page.images[3]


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
