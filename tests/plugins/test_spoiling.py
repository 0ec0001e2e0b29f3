import numpy as np
import pytest
import scipy.signal

from harness import Signal
from support import RATE, noise, tone, wav

SOUND = Signal(0.05 * noise(8), RATE)


def step(registry, name, signal=SOUND, **arguments):
    return registry.get("preprocessor", name).function(signal, **arguments).samples


def power(samples, low, high):
    hertz, density = scipy.signal.welch(samples, RATE, nperseg=4096)
    return 10 * np.log10(density[(hertz >= low) & (hertz <= high)].sum())


@pytest.mark.parametrize("name", ["pink_noise", "mains_hum", "voice", "recorded_noise"])
def test_added_sound_has_its_level_within_the_band_and_is_seeded(registry, name):
    options = {"snr_db": 10, "low": 175, "high": 2000}
    options |= {"file": str(wav("room.wav", 0.1 * noise(3, 5)))} if name == "recorded_noise" else {}
    first, again, other = (step(registry, name, seed=seed, **options) for seed in (0, 0, 1))
    added = first - SOUND.samples
    assert power(SOUND.samples, 175, 2000) - power(added, 175, 2000) == pytest.approx(10, abs=0.7)
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)
    if name == "pink_noise":
        assert power(added, 200, 400) == pytest.approx(power(added, 800, 1600), abs=0.5)


def test_heart_sounds_are_low_and_as_loud_as_asked(registry):
    added = step(registry, "heart_sounds", snr_db=0) - SOUND.samples
    assert power(added, 20, 200) == pytest.approx(power(SOUND.samples, 20, 2000), abs=1)


def test_tilt_gain_and_clipping(registry):
    high = Signal(tone(1600), RATE)
    assert step(registry, "tilt", high, db_per_octave=-6, corner=200).std() == pytest.approx(
        0.707 / 8, rel=0.03
    )
    np.testing.assert_allclose(step(registry, "gain", db=-20), SOUND.samples / 10)
    assert set(step(registry, "quantise", high, bits=2)) == {-1, -0.5, 0, 0.5}
    assert np.mean(step(registry, "clip", share=0.1) != SOUND.samples) == pytest.approx(0.1, 0.01)
