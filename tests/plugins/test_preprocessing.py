import numpy as np
import pytest
import scipy.signal

from harness import Signal, Undefined
from support import RATE, noise, tone


def step(registry, name, samples, at=RATE, **arguments):
    return registry.get("preprocessor", name).function(Signal(samples, at), **arguments).samples


@pytest.mark.parametrize(
    ("hertz", "gain"), [(150, 0.5**0.5), (600, 1), (2000, 0.5**0.5), (30, 0), (3800, 0)]
)
def test_the_band_pass_is_butterworth(registry, hertz, gain):
    out = step(registry, "bandpass", tone(hertz), low=150, high=2000, order=5)
    assert out[4000:].std() * 2**0.5 == pytest.approx(gain, abs=1e-3)


def test_the_band_pass_equals_scipy(registry):
    design = scipy.signal.butter(4, (100, 1600), "bandpass", fs=RATE, output="sos")
    out = step(registry, "bandpass", noise(), low=100, high=1600, order=4)
    np.testing.assert_allclose(out, scipy.signal.sosfilt(design, noise() - noise()[0]), atol=1e-12)


def test_the_band_pass_is_causal_and_ignores_an_offset(registry):
    out = step(
        registry, "bandpass", np.r_[np.zeros(500), noise()] + 0.4, low=150, high=2000, order=5
    )
    assert not out[:500].any()


def test_resampling_keeps_a_tone(registry):
    out = step(registry, "resample", tone(440, rate=44100), at=44100, rate=RATE)
    np.testing.assert_allclose(out[200:-200], tone(440)[200:-200], atol=1e-3)


def test_normalising_sets_the_peak(registry):
    np.testing.assert_allclose(step(registry, "normalise", [0.1, -0.4, 0.2]), [0.25, -1, 0.5])


def test_emd_drops_the_fastest_mode(registry):
    out = step(registry, "emd", 1e-4 * (tone(1000) + tone(100)))
    assert np.corrcoef(out[500:-500], tone(100)[500:-500])[0, 1] > 0.99


def test_denoising_removes_the_upper_half_of_white_noise(registry):
    out = step(registry, "wavelet_denoise", tone(200) + 0.1 * noise())
    assert np.var(out - tone(200)) == pytest.approx(0.005, rel=0.1)


def modes_or_reason(step, samples, **arguments):
    try:
        return step(Signal(samples, 8000), **arguments).samples
    except Undefined as reason:
        return str(reason)


@pytest.mark.parametrize("seed", range(60))
def test_the_compiled_emd_equals_emd_signal(registry, seed):
    rng = np.random.default_rng(seed)
    samples = rng.standard_normal(rng.integers(16, 3000 if seed < 10 else 100))
    samples = samples.cumsum() if seed % 2 else samples
    arguments = {"first": 1 + seed % 2, "last": 5, "sifts": 1 + seed % 10}
    if seed % 3 == 0:  # flat extrema; after one sift, rounding would decide which stay flat
        samples, arguments = samples.round(), {"first": 1, "last": 1, "sifts": 1}
    ours, theirs = (
        modes_or_reason(registry.get("preprocessor", name).function, samples, **arguments)
        for name in ("emd", "emd_signal")
    )
    assert ours == (theirs if isinstance(theirs, str) else pytest.approx(theirs, abs=1e-9))


@pytest.mark.parametrize("order", [1, 2, 4, 5, 8])
@pytest.mark.parametrize(("low", "high"), [(150, 2000), (80, 1400), (400, 450), (20, 3900)])
def test_the_band_pass_is_scipys_butterworth(registry, order, low, high):
    design = scipy.signal.butter(order, (low, high), "bandpass", fs=RATE, output="sos")
    found = step(registry, "bandpass", noise(), low=low, high=high, order=order)
    np.testing.assert_allclose(found, scipy.signal.sosfilt(design, noise() - noise()[0]), atol=1e-9)
