import numpy as np
import pytest
import scipy.signal

from harness import Undefined
from support import RATE, noise, tone, value

EDGES = (50, 150), (150, 300), (300, 600), (600, 1200), (1200, 1900), (400, 1000)
NAMES = (
    *("crackle_density", "crackle_strength", "band_spikes", "crackle_contrast", "crackle_lateness"),
    *("crackle_attack", "low_band_share", "high_band_share", "low_band_ripple", "level_swing"),
)


def breaths(click_times, seed=0):
    """Six breaths of 0.5 s, one each second, and a click at these times within each second."""
    time = np.arange(6 * RATE) / RATE
    sound = noise(6, seed) * (0.1 + np.sin(2 * np.pi * time).clip(0))
    ring = np.exp(-np.arange(40) / 8) * np.sin(2 * np.pi * 700 * np.arange(40) / RATE)
    for start in (np.add.outer(np.arange(6), click_times).ravel() * RATE).astype(int):
        sound[start : start + 40] += 12 * sound[start - 100 : start].std() * ring
    return sound


def test_they_follow_their_formulas(registry):
    sound = breaths([0.2, 0.3, 0.7])[: 40 * 512]
    designs = [scipy.signal.butter(2, band, "band", fs=RATE, output="sos") for band in EDGES]
    bands = np.array([scipy.signal.sosfilt(design, sound - sound[0]) for design in designs])
    bands[5] = scipy.signal.lfilter([1, -2, 1], 1, bands[5])
    frames = bands.reshape(6, 40, 512)
    spikes = np.log((frames**4).mean(axis=2) / (frames**2).mean(axis=2) ** 2 / 3)
    logs = np.log((frames.reshape(6, 40, 16, 32) ** 2).mean(axis=3))
    levels = logs.mean(axis=2)

    def smoothed(rows):
        return np.array([rows[..., max(k - 1, 0) : k + 2].mean(axis=-1) for k in range(40)]).T

    loudness = smoothed(levels[2])
    weights = np.minimum(np.exp(loudness - loudness.mean() - 0.7 * loudness.std()), 1) ** 2
    weights /= weights.sum()
    upper = spikes[2:5].clip(0, 0.7).mean(axis=0)
    changes = logs[5].ravel()[6:] - logs[5].ravel()[4:-2]
    shares = (levels - levels[1:4].mean(axis=0)) @ weights
    expected = (
        spikes[5].clip(0, 0.45) @ weights,
        spikes[5].clip(0.15, 0.9) @ weights,
        spikes[:5].clip(0, 0.7) @ weights,
        upper @ weights - upper.mean(),
        sum(weights[k] * upper[k + 2] - weights[k + 2] * upper[k] for k in range(38)),
        np.mean(changes**3) / (np.mean(changes**2) + 0.01) ** 1.5,
        shares[0],
        shares[4],
        -np.log(np.exp(-10 * smoothed(logs[1].std(axis=1))).mean()) / 10,
        np.log(0.1 + smoothed(levels[:5]).std(axis=1)),
    )
    for name, number in zip(NAMES, expected, strict=True):
        assert value(registry, name, sound) == pytest.approx(number, rel=1e-3, abs=1e-5), name
        assert value(registry, name, 1e-4 * sound) == pytest.approx(number, rel=1e-3, abs=1e-5)


def test_crackles_count_within_a_breath_and_clicks_between_do_not(registry):
    early, late, between = (breaths(times) for times in ([0.08, 0.15], [0.35, 0.42], [0.7, 0.8]))
    none = value(registry, "crackle_density", breaths([]))
    assert value(registry, "crackle_density", late) > none + 0.05
    assert value(registry, "crackle_density", between) == pytest.approx(none, abs=0.01)
    assert (
        value(registry, "crackle_contrast", between) < 0 < value(registry, "crackle_contrast", late)
    )
    assert (
        value(registry, "crackle_lateness", early) < 0 < value(registry, "crackle_lateness", late)
    )


def test_steady_noise_has_no_swing_and_a_low_tone_no_ripple(registry):
    assert value(registry, "level_swing", noise(6))[2] < np.log(0.3)
    assert value(registry, "level_swing", breaths([]))[2] > 0
    assert (
        value(registry, "low_band_ripple", tone(250))
        < 0.1
        < value(registry, "low_band_ripple", noise())
    )


@pytest.mark.parametrize("sound", [np.zeros(4000), np.ones(4000), noise(0.06)])
def test_silence_and_less_than_a_frame_have_no_value(registry, sound):
    for name in NAMES:
        with pytest.raises(Undefined):
            value(registry, name, sound)
