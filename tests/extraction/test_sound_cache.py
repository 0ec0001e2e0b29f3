import shutil

import pytest

from harness.support import store
from support import plugin, run_features

STEP = """
    @preprocessor
    def noted(signal, *, memory=None):
        with open(os.environ["CALLS"], "a") as log:
            log.write("x" * (signal.rate == 8000 and len(signal.samples) in (4000, 64000)))
        return signal
"""


@pytest.mark.parametrize("unit", ["event", "window"])
@pytest.mark.slow
def test_an_edit_decodes_only_a_sample_and_damage_is_noticed(
    recordings, uncut, empty_cache, tmp_path, monkeypatch, unit
):
    monkeypatch.setenv("CALLS", str(calls := tmp_path / "calls"))
    (tmp_path / "s.toml").write_text(
        f'unit = "{unit}"\npositive = "wheeze"\npreprocess = [{{ step = "noted" }}]'
    )

    def edited(number):
        calls.write_text("")
        mine = plugin(
            "mine.py",
            f"@feature\ndef mine(signal):\n    return signal.samples.std() + 0 * {number}",
        )
        options = {"features": "mine", "plugins": [mine, plugin("step.py", STEP)], "repeats": 1}
        results = run_features(recordings if unit == "event" else uncut, study="s.toml", **options)
        return results.values["mine"].tolist(), len(calls.read_text())

    values, first = edited(0)
    # The check for repeatability runs an outside step on eight clips again.
    every, sample = (32, 8) if unit == "event" else (16 + 8, 16)
    assert (first, edited(1)) == (every + sample, (values, sample))
    damaged = next(one for one in store.part_folder("sound").rglob("*") if one.is_file())
    damaged.write_bytes(damaged.read_bytes()[:-8] + bytes(8))
    assert edited(2) == (values, 1 + sample)
    shutil.rmtree(store.part_folder("values"))
    monkeypatch.setenv("HARNESS_AUDIO_CACHE_GB", "0.0005")
    assert edited(3)[0] == values
    assert 0 < store.usage("sound")[1] <= 500_000
