import librosa
import numpy as np
import pytest
import python_speech_features
import pywt
import scipy.fft
import scipy.linalg
import scipy.signal
import scipy.stats

from support import RATE, noise, tone, value

SOUND = scipy.signal.lfilter([1], [1, -1.2, 0.6], noise(0.83)) / 10 + 0.3 * tone(437, 0.83)
HERTZ, POWER = scipy.signal.periodogram(SOUND, RATE, ("kaiser", 38), detrend=False)
MAGNITUDE = np.sqrt(POWER)
SHAPE = scipy.stats.rv_discrete(values=(HERTZ, POWER / POWER.sum()))
PEAKS = MAGNITUDE[scipy.signal.find_peaks(MAGNITUDE)[0]]


def within(low, high):
    return POWER[(low <= HERTZ) & (high >= HERTZ)]


EXPECTED = {
    "psd": scipy.stats.binned_statistic(HERTZ, POWER, bins=32, range=(0, 1950))[0],
    "power_ratio": within(250, 800).max() / within(60, 900).mean(),
    "rolloff": SHAPE.ppf([0.85, 0.9, 0.95]),
    "quartile": SHAPE.ppf([0.25, 0.5, 0.75]),
    "percentile_ratio": SHAPE.ppf([0.25, 0.25, 0.5, 0.5]) / SHAPE.ppf([0.75, 0.9, 0.75, 0.9]),
    "spectral_centroid": SHAPE.mean(),
    "spectral_spread": SHAPE.std(),
    "spectral_skewness": SHAPE.stats(moments="s"),
    "spectral_kurtosis": SHAPE.stats(moments="k") + 3,
    "spectral_crest": POWER.max() / POWER.mean(),
    "spectral_flatness": librosa.feature.spectral_flatness(
        S=MAGNITUDE[:, None], amin=1e-10 * POWER.max()
    ).item(),
    "spectral_slope": scipy.stats.linregress(HERTZ, POWER).slope,
    "spectral_decrease": sum((a - MAGNITUDE[0]) / k for k, a in enumerate(MAGNITUDE) if k)
    / MAGNITUDE[1:].sum(),
    "spectral_brightness": MAGNITUDE[HERTZ > 1500].sum() / MAGNITUDE.sum(),
    "spectral_irregularity": np.sum(np.diff(PEAKS) ** 2) / np.sum(PEAKS**2),
    "rms": np.linalg.norm(SOUND) / np.sqrt(len(SOUND)),
    "std": np.std(SOUND),
    "renyi_entropy": -np.log(np.sum((np.histogram(SOUND, 64)[0] / len(SOUND)) ** 2)),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_against_library_code(registry, name):
    np.testing.assert_allclose(value(registry, name, SOUND), EXPECTED[name], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "count"), [("pramono2019", 105), ("naqvi2020", 116), ("nabi2019", 20), ("nabi2021", 6)]
)
def test_the_papers_sets_have_their_sizes(registry, name, count):
    assert len(registry.select("feature", [name])) == count


def test_wavelets(registry):
    bands = pywt.wavedec(SOUND, "db4", level=5)[::-1]
    means = np.array([np.abs(band).mean() for band in bands])
    np.testing.assert_allclose(value(registry, "wavelet_mean", SOUND), means[:5])
    np.testing.assert_allclose(
        value(registry, "wavelet_energy", SOUND), [np.mean(b**2) for b in bands[:5]]
    )
    np.testing.assert_allclose(value(registry, "wavelet_std", SOUND), [b.std() for b in bands[:5]])
    np.testing.assert_allclose(value(registry, "wavelet_ratio", SOUND), means[:5] / means[1:])
    deep = [np.abs(band).mean() for band in pywt.wavedec(SOUND, "db8", level=7)[5:0:-1]]
    np.testing.assert_allclose(value(registry, "wavelet7", SOUND)[:5], deep)


def test_mfcc_equals_librosa(registry):
    # librosa centres the 200-point window within its 256-point frame.
    mel = librosa.feature.melspectrogram(
        y=np.pad(SOUND, 28), sr=RATE, n_fft=256, win_length=200, hop_length=80, window="hamming",
        center=False, n_mels=26, htk=True, norm=None, dtype=np.float64,
    )  # fmt: skip
    expected = scipy.fft.dct(np.log(mel / 256), norm="ortho", axis=0)[:13].mean(axis=1)
    np.testing.assert_allclose(value(registry, "mfcc", SOUND), expected, atol=1e-8)


def test_mfcc_is_near_python_speech_features(registry):
    # That library rounds the filters' corners to whole bins.
    expected = python_speech_features.mfcc(
        SOUND, RATE, nfft=256, preemph=0, ceplifter=0, appendEnergy=False, winfunc=np.hamming
    )
    np.testing.assert_allclose(value(registry, "mfcc", SOUND), expected.mean(axis=0), atol=0.7)


def test_lpc_equals_solve_toeplitz(registry):
    rows = []
    for start in range(0, len(SOUND) - 409, 308):
        frame = SOUND[start : start + 410]
        r = np.correlate(frame, frame, "full")[409:] / 410
        a6, a4 = (-scipy.linalg.solve_toeplitz(r[:n], r[1 : n + 1]) for n in (6, 4))
        rows.append([*a6, r[0] + a6 @ r[1:7], r[0] / (r[0] + a4 @ r[1:5])])
    found = np.hstack(
        [value(registry, name, SOUND) for name in ("lpc", "lpc_error", "lpc_error_ratio")]
    )
    np.testing.assert_allclose(found, np.mean(rows, axis=0), rtol=1e-8)


def test_tonality_follows_its_polar_formula(registry):
    spectra = scipy.signal.stft(SOUND, nperseg=256, noverlap=192, boundary=None, padded=False)[2].T
    r, p = np.abs(spectra), np.angle(spectra)
    guess = (2 * r[1:-1] - r[:-2]) * np.exp(1j * (2 * p[1:-1] - p[:-2]))
    c = np.abs(spectra[2:] - guess) / (r[2:] + np.abs(guess))
    expected = np.log10(np.average(c, axis=1, weights=r[2:] ** 2)).mean()
    assert value(registry, "tonality_index", SOUND) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "samples", "expected", "margin"),
    [
        ("tonality_index", noise(4), -0.3, 0.1),
        ("tonality_index", tone(500), -6, 1e-6),
        ("band_power", tone(500) + tone(3000), 0.5, 1e-6),
        ("zero_crossing_rate", tone(440), 880, 2),
        ("mean_crossing_irregularity", tone(400), 0, 1e-9),
        ("mean_crossing_irregularity", np.tile([1.0] * 2 + [-1.0] * 6, 1000), 0.5, 1e-3),
        ("entropy_mean", tone(500), 0, 1e-9),
        ("entropy_mean", tone(500) + tone(1000) + tone(1500) + tone(2000), 2, 1e-6),
        ("entropy_difference", tone(500) + tone(1000), 0, 1e-6),
        ("entropy_ratio", tone(500) + tone(1000), 1, 1e-6),
        # All power in one inner band rises once and falls once; in the last band it only rises.
        ("ase_flux", tone(1093.75), 2, 1e-6),
        ("ase_flux", tone(1843.75), 1, 1e-6),
    ],
)
def test_known_answers(registry, name, samples, expected, margin):
    assert value(registry, name, samples) == pytest.approx(expected, abs=margin)
