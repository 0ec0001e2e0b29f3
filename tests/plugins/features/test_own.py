import numpy as np
import pytest
import scipy.ndimage
import scipy.signal

from harness import Signal
from harness.authoring.conformance import check_plugin
from harness.parallel.sandbox import release
from harness.plugin.bundle import load_plugins
from support import noise, tone, value


@pytest.mark.parametrize(("top", "step"), [(2000, 2), (4000, 1)])
def test_ridges_follow_their_formulas(registry, top, step):
    sound = noise() + tone(437)
    frames = scipy.signal.stft(sound[::step], nperseg=256 // step, boundary=None, padded=False)[2]
    logs = np.log(np.abs(frames.T) ** 2)
    broad, fine = (logs - scipy.ndimage.uniform_filter1d(logs, width) for width in (9, 5))
    broad, fine = broad[:, 8:32], fine[:, 5:22]
    expected = {
        "ridge_strength": np.mean(broad[1:].clip(0) * broad[:-1].clip(0)),
        "ridge_persistence": 1
        - scipy.spatial.distance.cosine(broad[1:].ravel(), broad[:-1].ravel()),
        "ridge_sharpness": np.mean(fine[1:] * fine[:-1]),
        "band_flux": np.abs(np.diff(logs[:, 5:32], axis=0)).mean(),
    }
    for name, number in expected.items():
        assert registry.get("feature", name).function(Signal(sound, 8000, top)) == pytest.approx(
            number, rel=1e-3
        )


@pytest.mark.parametrize(("rate", "hertz"), [(44100, 8420), (16000, 4400), (8000, 3580)])
def test_a_far_tone_does_not_fold_into_the_ridges(registry, rate, hertz):
    plain = noise(rate=rate)
    for name in registry.select("feature", ["ridges"]):
        with_tone = value(registry, name, plain + 3 * tone(hertz, rate=rate), rate)
        assert with_tone == pytest.approx(value(registry, name, plain, rate), rel=1e-3)


def test_a_low_percentile_finds_a_wheeze_in_a_third_of_the_event(registry):
    whole, part = (
        noise(1.5) + 30 * tone(400, 1.5),
        noise(1.5) + 30 * np.r_[tone(400, 0.5), np.zeros(8000)],
    )
    plain, everywhere, briefly = (
        value(registry, "tonality_low", x) for x in (noise(1.5), whole, part)
    )
    assert briefly == pytest.approx(everywhere, abs=0.15)
    assert briefly < plain - 0.5


def test_transients_have_known_answers(registry):
    assert value(registry, "transient_kurtosis", noise(8)) == pytest.approx(np.log(3), abs=0.03)
    assert value(registry, "transient_kurtosis", tone(500)) == pytest.approx(np.log(1.5))
    growth = np.exp(np.arange(8000) / 640)  # the energy grows by e^0.2 in each block of 64
    assert value(registry, "transient_flux", tone(500) * growth) == pytest.approx(0.2)


@pytest.mark.slow
def test_every_built_in_passes_the_check_and_ours_ignore_gain_and_length():
    registry, bundle = load_plugins([], 60)
    plugins = [*registry.plugins["feature"].values(), *registry.plugins["classifier"].values()]
    try:
        found = {plugin.name: check_plugin(plugin, bundle) for plugin in plugins}
    finally:
        release(bundle.token)
    assert not registry.problems
    assert [
        (name, f)
        for name, findings in found.items()
        for f in findings
        if f.level not in ("note", "causal", "grid")
    ] == []
    depends = {
        name: " ".join(f.message for f in findings if "depends" in f.message)
        for name, findings in found.items()
    }
    ours = registry.select("feature", ["ridges", "transients", "crackles", "breathing"])
    assert [plugin.name for plugin in registry.owners(ours) if depends[plugin.name]] == []
    assert "gain" in depends["rms"]
    assert "length" in depends["spectral_decrease"]
