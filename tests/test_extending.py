"""A metric or an option is added in one place, and a library leaves its user's process alone."""

import subprocess
import sys

import pytest
from sklearn.metrics import cohen_kappa_score

import harness
from support import table, write, write_recordings

WITH_KAPPA = """
    import harness
    from harness import metrics

    def kappa(confusion):
        total = confusion.sum(axis=(-2, -1))
        chance = (confusion.sum(axis=-1) * confusion.sum(axis=-2)).sum(axis=-1) / total**2
        return (metrics.ACCURACY.formula(confusion) - chance) / (1 - chance)

    metrics.RANKING_METRICS["kappa"] = metrics.ConfusionMetric("kappa", "kappa", kappa, lowest=-1)
    harness.run("t.csv", study={}, metric="kappa", repeats=2, classifiers="none", out="run")
"""


@pytest.mark.slow
@pytest.mark.parametrize("classes", ["ab", "abc"])
def test_a_metric_that_is_added_to_the_table_serves_a_whole_run(classes):
    table(600, classes=tuple(classes)).to_csv("t.csv", index=False)
    subprocess.run([sys.executable, write("script.py", WITH_KAPPA)], check=True)
    results = harness.open_results("run")
    predictions = results.predictions.query("model == 'recommended'")
    by_split = [
        cohen_kappa_score(rows["label"], rows["predicted"])
        for _, rows in predictions.groupby("split")
    ]
    expected = sum(by_split) / len(by_split)
    assert results.recommended["kappa"] == pytest.approx(expected)
    assert results.recommended["kappa_low"] < expected < results.recommended["kappa_high"]
    assert results.features["kappa"].notna().all()


def test_reading_data_installs_no_audit_hook(tmp_path):
    script = f"""
        import sys
        events = []
        sys.addaudithook(lambda event, _: events.append(event))
        import harness
        assert len(harness.load({str(write_recordings(tmp_path, 2))!r})) == 8
        assert "open" in events and "sys.addaudithook" not in events
    """
    subprocess.run([sys.executable, write("script.py", script)], check=True)
