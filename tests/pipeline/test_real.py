import json

import pytest

from support import messages, run_features


@pytest.mark.slow
def test_sprsound_agrees_with_the_reference_figures(real):
    results = run_features(
        real / "sprsound", features="tonality_index,spectral_decrease,mfcc_3", repeats=5
    )
    assert (results.info["events"], results.info["patients"]) == (5611, 241)
    features = results.features.set_index("feature")[["auc", "auc_matched"]]
    shortcuts = results.tables["shortcuts"].set_index("shortcut")
    assert list(features.loc["tonality_index"]) == pytest.approx([0.85, 0.87], abs=0.03)
    assert list(features.loc["spectral_decrease"]) == pytest.approx([0.88, 0.47], abs=0.04)
    assert list(shortcuts.loc[["duration", "age"], "auc"]) == pytest.approx([0.92, 0.74], abs=0.01)
    assert "duration" in messages(results, "shortcut")
    assert "spectral_decrease" in messages(results, "duration")


def test_kauh_has_identical_audio_with_opposite_labels(real, cli):
    duplicates = json.loads(cli("inspect", real / "kauh", "--json").out)["duplicates"]
    for first, second in (("BP100", "BP101"), ("DP100", "DP101"), ("EP76", "EP77")):
        assert any(
            first in line and second in line and "different labels" in line for line in duplicates
        )


@pytest.mark.slow
def test_the_intra_patient_test_set_overlaps_with_training(real):
    options = {"features": "rms", "positive": "wheeze,fine crackle"}
    results = run_features(real / "sprsound", test=real / "sprsound_intra", **options)
    assert messages(results, "patient_overlap")
    assert "41279835_14.1_0_p1_2050" in messages(results, "duplicate_audio")
