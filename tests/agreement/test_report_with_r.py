"""The report's cross-validation, with the real R."""


def test_r_confirms_the_report(cli, tmp_path):
    path = tmp_path / "report.html"
    analysis = ("--example", "fourD", "--margin", 0.08, "--resamples", 500, "--seed", 1)
    report = cli("report", *analysis, "-o", path, "--json").json
    assert report["agree"] is True, report["warnings"]
    ours = [row["ours"] for row in report["xval"]["pvalues"]]
    assert ours == [cause["pvalue"] for cause in report["test"]["causes"]]
    page = path.read_text(encoding="utf-8")
    assert f"in R {report['versions']['R']} agreed in all" in page
    assert all(check["name"] in page for check in report["xval"]["checks"])
