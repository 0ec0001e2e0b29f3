import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.stats import norm

import harness
from harness.evaluation.search.roc import roc_curves
from harness.report.figures.canvas import canvas, finish, report_style
from harness.report.figures.labels import number_points, width, wrap_name
from harness.report.files import draw
from support import problem, table

CLASSES = (
    "normal vesicular breath sounds without any adventitious component",
    "polyphonic expiratory wheeze with prolonged expiration (severe)",
    "fine late-inspiratory crackles, bilateral and basal",
)
FEATURE = "_agg_linear_trend__attr_intercept__chunk_len_50__f_agg_max"


@given(st.text("ab_ +-W哮", max_size=80), st.integers(2, 30))
def test_a_wrapped_name_fits_and_loses_no_letter(name, most):
    lines = wrap_name(name, most)
    assert "".join(lines.split()) == "".join(name.split())
    assert width(lines) <= most + 1e-9


@pytest.fixture
def drawn(monkeypatch):
    """For each saved figure, its box, and the text and the box of each label that it drew."""
    figures = []
    save, draw_text = Figure.savefig, Text.draw

    def savefig(figure, *arguments, **options):
        figures.append((figure.bbox.frozen(), {}))
        save(figure, *arguments, **options)

    def record(text, renderer):
        draw_text(text, renderer)
        if text.get_visible() and text.get_text():
            figures[-1][1][id(text)] = text.get_text(), text.get_window_extent(renderer)

    monkeypatch.setattr(Figure, "savefig", savefig)
    monkeypatch.setattr(Text, "draw", record)
    return figures


@pytest.mark.parametrize("costs", [[1, 1, 1.01, 50, 99, 100, 100], [1] * 20 + [100] * 40])
def test_the_numbers_of_crowded_points_stand_in_order_and_clear_of_each_other(costs):
    with report_style():
        figure, (axes,) = canvas()
        axes.semilogx(costs, np.ones(len(costs)), "o")
        number_points(axes, [(cost, 1) for cost in costs])
        finish(figure, "boxes", {"synthetic": True})
        boxes = [Text.get_window_extent(number) for number in axes.texts]
    assert [number.get_text() for number in axes.texts] == [str(n + 1) for n in range(len(costs))]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
    assert axes.bbox.x0 <= boxes[0].x0 < boxes[-1].x1 <= axes.bbox.x1


@pytest.mark.slow
@pytest.mark.parametrize("classes", [CLASSES[:2], CLASSES], ids=["two", "three"])
def test_long_names_are_whole_within_their_figure_and_clear_of_each_other(classes, drawn):
    study = {"classifiers": ["lda", "qda"], "validation": {"folds": 2}, "repeats": 2}
    study |= {"groups": {"all": ["all"]}, "statistics": ["all"]}
    results = harness.run(table(classes=classes).rename(columns={"x4": FEATURE}), study=study)
    for for_paper in (False, True):
        drawn.clear()
        names = [picture.name for picture in draw(results, "mcc", for_paper)]
        assert {"answer", "boxes", "confusion", "means_1"} <= set(names)
        for name, (page, labels) in zip(names, drawn, strict=True):
            for text, box in labels.values():
                assert page.padded(1).contains(*box.min), (name, text)
                assert page.padded(1).contains(*box.max), (name, text)
            for first, second in itertools.combinations(labels.values(), 2):
                assert not first[1].padded(-1).overlaps(second[1]), (name, first[0], second[0])
            letters = "".join("".join(text for text, _ in labels.values()).split())
            if name in ("boxes", "confusion", "means_1"):
                assert all("".join(title.split()) in letters for title in classes), name
            if name in ("answer", "boxes", "roc", "pairs", "wins"):
                assert FEATURE in letters, name


def test_the_first_figure_has_the_answers_own_score_and_the_curves_have_bands(demo_run):
    results = harness.open_results(demo_run)
    figure = (demo_run / "figures/answer.svg").read_text(encoding="utf-8")
    assert (
        "{mcc:.2f} ({mcc_low:.2f} to {mcc_high:.2f})  Recommended".format(**results.recommended)
        in figure
    )
    assert (demo_run / "figures/roc.svg").read_text(encoding="utf-8").count(
        "fill-opacity: 0.12"
    ) == 4


def test_a_band_holds_the_true_curve_and_widens_if_a_patients_events_are_alike():
    rng = np.random.default_rng(0)
    patients = np.arange(600) // 10
    labels = patients % 2
    independent = rng.standard_normal((600, 30))
    alike = rng.standard_normal((60, 30))[patients]
    widths = []
    for noise in (independent, alike):
        curves = roc_curves(
            replace(problem(noise + labels[:, None], labels, patients), names=range(30))
        )
        curves = curves[curves["fpr"].between(0.1, 0.9)]
        truth = norm.sf(norm.isf(curves["fpr"]) - 1)
        assert ((curves["tpr_low"] <= truth) & (truth <= curves["tpr_high"])).mean() > 0.9
        widths.append((curves["tpr_high"] - curves["tpr_low"]).mean())
    assert 2.2 < widths[1] / widths[0] < 4  # the root of ten events a patient
    few = roc_curves(replace(problem(alike[:40], labels[:40], patients[:40]), names=["a"]))
    assert few["tpr_low"].isna().all()
