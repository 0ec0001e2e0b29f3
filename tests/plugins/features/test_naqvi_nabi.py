import librosa
import numpy as np
import pytest
import scipy.fft
import scipy.signal
import scipy.stats
from skimage.feature import local_binary_pattern

from support import RATE, noise, tone, value

X = scipy.signal.lfilter([1], [1, -0.7], noise()) / 10 + 0.2 * tone(437) + 0.01
RMS, MEAN_ABS = np.sqrt(np.mean(X**2)), np.abs(X).mean()
S = np.abs(librosa.stft(X, n_fft=240, hop_length=80, center=False))
HERTZ = librosa.fft_frequencies(sr=RATE, n_fft=240)
EXPECTED = {
    "mean": X.mean(),
    "skewness": scipy.stats.skew(X),
    "kurtosis": scipy.stats.kurtosis(X, fisher=False),
    "peak_to_peak": np.ptp(X),
    "crest_factor": X.max() / RMS,
    "peak_to_rms": np.abs(X).max() / RMS,
    "shape_factor": RMS / MEAN_ABS,
    "impulse_factor": X.max() / MEAN_ABS,
    "margin_factor": X.max() / MEAN_ABS**2,
    "energy": np.sum(X**2),
    "root_sum_squares": np.linalg.norm(X),
    "shannon_energy": scipy.special.entr(X**2).sum(),
    "log_energy": 2 * np.log(np.abs(X)).sum(),
    "mean_abs_deviation": np.abs(X - X.mean()).mean(),
    "median_abs_deviation": scipy.stats.median_abs_deviation(X),
    "average_frequency": np.average(HERTZ, weights=np.sum(S**2, axis=1)),
    "frame_mean": S.mean(),
    "frame_std": S.std(axis=0).mean(),
    "frame_skewness": scipy.stats.skew(S).mean(),
    "frame_kurtosis": scipy.stats.kurtosis(S).mean(),
    "frame_centroid": librosa.feature.spectral_centroid(S=S, sr=RATE).mean(),
    "frame_spread": librosa.feature.spectral_bandwidth(S=S, sr=RATE).mean(),
    "frame_flux": np.linalg.norm(np.diff(S), axis=0).mean(),
    "frame_rolloff": librosa.feature.spectral_rolloff(S=S, sr=RATE, roll_percent=0.95).mean(),
    "frame_flatness": librosa.feature.spectral_flatness(S=S).mean(),
    "frame_crest": np.mean(S.max(axis=0) / S.mean(axis=0)),
    "frame_decrease": np.mean(
        ((S[1:] - S[0]) / np.arange(1, 121)[:, None]).sum(axis=0) / S[1:].sum(axis=0)
    ),
    "frame_slope": np.polyfit(HERTZ, S, 1)[0].mean(),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_against_library_code(registry, name):
    assert value(registry, name, X) == pytest.approx(EXPECTED[name], rel=1e-6)


def test_jitter_of_alternating_periods(registry):
    assert value(registry, "jitter", tone(400)) == 0
    periods_of_8_and_12 = np.tile([1.0] * 4 + [-1.0] * 4 + [1.0] * 6 + [-1.0] * 6, 400)
    assert value(registry, "jitter", periods_of_8_and_12) == pytest.approx(4 / 10, rel=1e-3)


@pytest.mark.filterwarnings("ignore:Applying")
def test_lbp_equals_scikit_image(registry):
    image = np.abs(librosa.stft(X, n_fft=20, hop_length=10, center=False))
    codes = local_binary_pattern(image, 8, 1, "nri_uniform")[1:-1, 1:-1].astype(int)
    expected = np.bincount(codes.ravel(), minlength=59) / codes.size
    np.testing.assert_allclose(value(registry, "lbp", X), expected, atol=2 / codes.size)


def test_gfcc_is_near_a_time_domain_filter_bank(registry):
    erbs = np.linspace(*21.4 * np.log10(1 + 0.00437 * np.array([50, 4000])), 65)[:-1]
    roots, broad = [], scipy.signal.lfilter([1], [1, -0.7], noise(2)) / 10
    for centre in (10 ** (erbs / 21.4) - 1) / 0.00437:
        taps, _ = scipy.signal.gammatone(centre, "fir", numtaps=1000, fs=RATE)
        power = scipy.signal.fftconvolve(broad, taps, "same") ** 2
        roots.append(np.cbrt(np.sqrt(power.reshape(-1, 200).mean(axis=1))).mean())
    expected = scipy.fft.dct(roots, norm="ortho")[:13]
    # Frames of 25 ms blur the lowest channels, which are narrower than a bin.
    np.testing.assert_allclose(value(registry, "gfcc", broad), expected, atol=0.015 * expected[0])


def test_integrated_power_equals_a_finely_sampled_welch_spectrum(registry):
    _, power = scipy.signal.welch(X, RATE, "hamming", 512, detrend=False)
    hertz = np.arange(100, 1600, 1 / 16) + 1 / 32
    density = power[np.round(hertz / 15.625).astype(int)]
    density /= density.sum()
    np.testing.assert_allclose(
        value(registry, "ip", X), density.reshape(20, -1).sum(axis=1), rtol=1e-9
    )
    percentiles = hertz[np.searchsorted(density.cumsum(), [0.25, 0.5, 0.75, 0.9, 0.99])]
    np.testing.assert_allclose(value(registry, "band_percentile", X), percentiles, atol=0.1)
    assert value(registry, "mean_frequency", X) == pytest.approx(density @ hertz)
