import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

import harness
from harness.report.formatting import with_interval
from support import in_chromium, run_features, table

PROBE = """<script>addEventListener("load", () => {
  const grid = [...document.querySelectorAll(".grid")].find(g => g.querySelector("input"));
  const column = n => [...grid.querySelectorAll("tbody tr:not([hidden])")].map(r => r.cells[n].textContent);
  grid.querySelectorAll("th button")[2].click();
  const sorted = column(2).map(Number), input = grid.querySelector("input");
  const box = grid.querySelector("[type=checkbox]");
  box.click();
  const shown = [...grid.querySelectorAll("tbody tr")].filter(r => r.offsetHeight);
  const distinct = shown.map(r => r.cells[1].textContent);
  box.click();
  input.value = "MFCC"; input.dispatchEvent(new Event("input"));
  document.title = JSON.stringify({sorted, filtered: column(1),
    figureTop: document.images[0].getBoundingClientRect().top,
    beside: document.images[0].getBoundingClientRect().left
      >= document.querySelector("#s1 .loud").getBoundingClientRect().right,
    distinct, drawn: [...document.images].map(i => i.naturalWidth > 0),
    overflow: document.documentElement.scrollWidth - innerWidth});
})</script>"""


def text(path):
    return Path(path).read_text(encoding="utf-8")


def test_the_demo_is_marked_synthetic_in_every_file_and_is_not_trivial(demo_run):
    for path in (*demo_run.glob("[!.]*.[cmhj]*"), *demo_run.glob("figures/*")):
        assert "synthetic" in text(path).lower(), path
    results = harness.open_results(demo_run)
    assert results.values["synthetic"].all()
    assert 0.75 < results.features["auc"].max() < 0.97


def test_the_page_opens_with_the_answer_and_needs_no_network(demo_run):
    page = text(demo_run / "report.html")
    assert re.findall("<h2>(.*?)<", page)[:2] == ["The answer", "Warnings"]
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    names = {path.stem for path in demo_run.glob("figures/*.svg")}
    assert names == {"answer", "roc", "boxes", "cost", "duration", "pairs", "forward", "wins"}


@pytest.mark.parametrize("width", [1400, 500])
def test_the_page_sorts_filters_and_fits_in_chromium(demo_run, tmp_path, width):
    seen = in_chromium(demo_run / "report.html", PROBE, tmp_path, width)
    assert len(seen["sorted"]) == 12
    assert seen["sorted"] == sorted(seen["sorted"], reverse=True)
    assert sorted(seen["filtered"]) == [
        "mfcc_1",
        "mfcc_2",
        "mfcc_3",
        "zero_crossing_rate",
    ]  # a duplicate
    assert seen["drawn"] == [True] * 8
    assert seen["overflow"] <= 0
    assert seen["beside"] == (width == 1400)
    assert seen["figureTop"] < 900
    assert sorted(seen["distinct"]) == sorted(
        set(harness.open_results(demo_run).features["cluster"])
    )
    assert len(seen["distinct"]) < 12


def test_users_text_stays_text():
    data = table(classes=("<b>x</b>", "=1+1")).rename(
        columns={"x4": "$a^$|[b](c)", "x3": "@sum(1)"}
    )
    run_features(data, positive="=1+1", negative="<b>x</b>", repeats=2, out="run")
    assert "<b>" not in text("run/report.html") + text("run/report.md")
    assert "&lt;b&gt;x&lt;/b&gt;" in text("run/report.html")
    assert r"\$a^\$\|\[b\](c)" in text("run/report.md")
    for path in Path("run").glob("*.csv"):
        assert not re.search(r'(^|,)"?[=@]', text(path), re.MULTILINE), path
    assert "<b>x</b>" in "".join(ElementTree.parse("run/figures/boxes.svg").getroot().itertext())


def test_report_ranks_by_another_metric_and_says_how_it_was_screened(cli, demo_run):
    shutil.copytree(demo_run, "run")
    assert cli("report", "run", "--metric", "f1").status == 0
    best = (
        harness.open_results("run")
        .combinations.query("size == 3")
        .nlargest(1, "f1")["features"]
        .item()
    )
    assert re.search(
        rf"\| +1 \| {re.escape(best)} ", text("run/report.md").partition("Triples by F1")[2]
    )
    assert "screened, and the selected scores chosen, by MCC" in text("run/report.md")
    assert text("run/features.csv") == text(demo_run / "features.csv")


def test_an_interval_of_a_gain_that_just_holds_zero_shows_it():
    gain = {"gain": 0.08, "gain_low": -0.002, "gain_high": 0.17}
    assert with_interval(gain, "gain") == "+0.08 (-0.00 to +0.17)"
    assert with_interval(gain | {"gain_low": 0.002}, "gain") == "+0.08 (+0.00 to +0.17)"


@pytest.mark.slow
def test_the_methods_describe_only_what_ran():
    def methods(data, **options):
        run_features(data, repeats=2, out="run", **options)
        return text("run/report.md").partition("## Methods")[2].partition("## Repeat")[0]

    alone = methods(table(), features="x4")
    absent = "pair|triple|each size|source|Poisson|duration|audio|missing|Classifiers|Subgroups"
    assert re.findall(absent, alone) == []
    pairs = methods(table(), max_size=2, classifiers="lda,qda")
    assert "All 10 pairs" in pairs
    assert "triple" not in pairs
    assert "features: lda, qda." in pairs
