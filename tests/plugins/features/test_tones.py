import numpy as np
import pytest
import soxr

from harness import Signal, Undefined
from harness_plugins.features.tones import level_flux, low_tone_strength, tone_strength
from harness_plugins.preprocessing.conditioning import bandpass
from support import RATE, noise, tone, whistling

FEATURES = (tone_strength, low_tone_strength, level_flux)


def spectra(x, size, stop):
    window = np.sin(np.pi * np.arange(size) / size) ** 2
    starts = range(0, len(x) - size + 1, size // 2)
    power = np.abs([np.fft.fft(x[at : at + size] * window)[:stop] for at in starts]) ** 2
    return np.maximum(power, power[:, 3:].sum(axis=1, keepdims=True) / 2**20)


def peaks(power, k, away, span):
    logs, usual, found = np.log(power), 0, []
    for frame, row in enumerate(logs):
        height = row[k] - np.mean([row[k + side * step] for step in away for side in (-1, 1)])
        found.append(max(height - usual, 0))
        usual += (height - usual) / min(frame + span / 4, span)
    return np.array(found)


def highest(values, span):
    return max(values[at : at + span].mean() for at in range(max(len(values) - span, 0) + 1))


@pytest.mark.parametrize("seconds", [0.3, 1.0, 4.1])
def test_the_formulas_bin_by_bin(seconds):
    x = whistling(seconds, [(0.1, 0.25), (2, 2.6)], hertz=330)
    short, long = spectra(x, 256, 32), spectra(x, 512, 29)
    high = low = 0
    for k in range(5, 22):
        p, share = peaks(short, k, (1, 2), 72), short[:, k] / short[:, 5:].sum(axis=1)
        high += p[2:] * p[1:-1] * p[:-2] * np.maximum(0, 1 + np.log(share[2:]) / 8) / 17
    for k in range(6, 26):
        p = peaks(long, k, (2, 3), 36)
        low += p[1:] * p[:-1] / 20
    flux = np.abs(np.diff(np.log(short[:, 16:].sum(axis=1)))).mean()
    expected = np.log([0.02 + highest(high, 72), 0.1 + highest(low, 36), 0.05 + flux])
    assert [f(Signal(x, RATE)) for f in FEATURES] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("feature", "hertz"), [(tone_strength, 440), (low_tone_strength, 125)])
def test_one_short_tone_counts_in_a_long_recording_and_hum_does_not(feature, hertz):
    def value(x):
        return feature(Signal(x, RATE))

    plain, marked = (value(whistling(20, spans, hertz=hertz)) for spans in ([], [(9, 9.5)]))
    swelling = np.minimum(np.arange(20 * RATE) / RATE / 10, 1)
    assert marked > plain + 0.5
    assert marked == pytest.approx(value(whistling(4, [(2, 2.5)], hertz=hertz)), abs=0.3)
    assert value(0.03 * (noise(20) + swelling**2 * tone(hertz, 20))) < plain + 0.3


@pytest.mark.parametrize("feature", FEATURES)
def test_gain_rate_and_thinning_do_not_matter(feature):
    filtered = bandpass(
        Signal(whistling(2, [(1, 1.5)], hertz=300), RATE), low=80, high=1400, order=4
    )
    x, expected = filtered.samples, feature(filtered)
    assert feature(Signal(x / 1000, RATE, 1400)) == pytest.approx(expected, abs=1e-9)
    for rate in (4000, 8000, 48000):
        assert feature(Signal(soxr.resample(x, RATE, rate), rate)) == pytest.approx(
            expected, abs=0.01
        )


def test_silence_has_no_tones_and_a_blip_has_no_value():
    silence = Signal(np.zeros(RATE), RATE)
    assert [f(silence) for f in FEATURES[:2]] == pytest.approx(np.log([0.02, 0.1]))
    with pytest.raises(Undefined, match="silent"):
        level_flux(silence)
    with pytest.raises(Undefined, match="too few frames"):
        tone_strength(Signal(noise(0.05), RATE))
