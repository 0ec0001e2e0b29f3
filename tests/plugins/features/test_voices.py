import numpy as np
import pytest

from harness import Signal
from harness.data.synthetic import synthesis
from harness_plugins.features import voices
from support import RATE, value, wheezing


def test_the_network_equals_its_layers_written_as_matrices():
    signal, shapes = Signal(wheezing(2, 1), RATE), [(6, 31), (8, 37), (16, 97), (24, 29), (2, 13)]
    parts = np.split(voices.weights(), np.cumsum(np.prod(shapes, axis=1))[:-1])
    first, second, dense, gates, last = map(np.reshape, parts, shapes)

    def layer(weights, inputs):
        return inputs @ weights[:, :-1].T + weights[:, -1]

    values = voices.planes(signal, {})
    for weights, width in ((first, 5), (second, 3)):
        pairs = np.stack([np.r_[0 * values[:1], values[:-1]], values], axis=2)
        starts = range(0, values.shape[1] - width + 1, 2)
        values = np.stack(
            [layer(weights, pairs[:, at : at + width].reshape(len(pairs), -1)) for at in starts], 1
        ).clip(0, 8)
    state, expected = np.zeros(12), []
    for heard in layer(dense, values.reshape(len(values), -1)).clip(0, 8):
        pace, target = np.split(layer(gates, np.r_[heard, state]), 2)
        state = state + (pace / 4 + 0.5).clip(1 / 64, 1) * (target.clip(-1, 1) - state)
        expected.append(4 * layer(last, state)[0])
    np.testing.assert_allclose(voices.wheezes_and_voices(signal)[:, 0], expected, atol=1e-9)


def test_a_wheeze_scores_above_a_breath_and_a_voice_below_at_any_gain(registry):
    breath, wheeze = np.split(wheezing(4, 3), 2)
    talking = breath + breath.std() * synthesis.speech(np.random.default_rng(0), len(breath), 3)
    scores = [
        value(registry, "wheeze_score", one) for one in (talking, breath, wheeze, wheeze / 100)
    ]
    assert scores[0] < scores[1] + 1 < scores[2] == pytest.approx(scores[3])
    assert value(registry, "tone_strength", talking) > value(registry, "tone_strength", breath) + 1
