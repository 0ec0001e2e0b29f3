import numpy as np
import pandas as pd
import pytest
import scipy.io.wavfile

from harness import FeatureExtractor
from support import RATE, noise, refused, wav

RMS = FeatureExtractor("rms", rate=RATE, study=None)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT"])
def test_an_array_gives_what_its_file_gives(subtype):
    path = wav("a.wav", np.column_stack([0.1 * noise(), 0.2 * noise()]), subtype=subtype)
    samples = scipy.io.wavfile.read(path)[1]
    np.testing.assert_allclose(RMS.transform([samples[:, 0], samples]), RMS.transform([path] * 2))


def test_the_shapes_of_aeon_and_sktime():
    events = np.array([noise(), 2 * noise()])
    nested = pd.DataFrame({"x": [pd.Series(event) for event in events]})
    for data in (events[:, None], nested):
        np.testing.assert_allclose(RMS.transform(data)[:, 0], np.sqrt((events**2).mean(axis=1)))


@pytest.mark.parametrize("samples", [noise(), list(noise()), np.column_stack([noise()] * 2)])
def test_one_bare_event_is_told_what_to_do(samples):
    with refused("bad_samples"):
        RMS.transform(samples)


def test_integers_of_unknown_scale_are_not_taken_silently():
    with pytest.warns(UserWarning, match="full scale"):
        RMS.transform([np.arange(100)])
