"""The encoder of Whisper (Radford et al. 2022) as a pretrained baseline. It needs torch and transformers.

harness compare whisper_tiny DATA --plugin benchmarks/whisper_encoder.py

The encoder is made for 30 s of speech. Here it gets each event at its own length, without the 30 s of
padding, which would take twenty times as long and swamp a breath.
"""

import functools

import numpy as np
import soxr

from harness import Undefined, feature

RATE, LONGEST_SECONDS = 16_000, 30


@functools.cache
def model():
    """Loaded at the first call, once in each worker."""
    from transformers import WhisperFeatureExtractor, WhisperModel

    name = "openai/whisper-tiny"
    return WhisperFeatureExtractor.from_pretrained(name), WhisperModel.from_pretrained(
        name
    ).encoder.eval()


@feature(outputs=384, embedding=True, batch=16, reference="Radford et al. 2022")
def whisper_tiny(signals):
    """The mean over time of the encoder's last layer, on the first 30 s."""
    import torch

    extractor, encoder = model()
    with torch.inference_mode():
        inputs = [_embedded(extractor, encoder, signal) for signal in signals]
        lengths = [len(one) for one in inputs]
        # All frames of the batch go through each layer together, but attend only within their own event.
        hidden = torch.cat(inputs)[None]
        for layer in encoder.layers:
            parts = layer.self_attn_layer_norm(hidden).split(lengths, dim=1)
            hidden = hidden + torch.cat([layer.self_attn(part)[0] for part in parts], dim=1)
            hidden = hidden + layer.fc2(
                layer.activation_fn(layer.fc1(layer.final_layer_norm(hidden)))
            )
        return np.array(
            [part.mean(dim=0).numpy() for part in encoder.layer_norm(hidden)[0].split(lengths)]
        )


def _embedded(extractor, encoder, signal):
    """The frames of one signal, as the first layer takes them."""
    from torch.nn.functional import gelu

    samples = soxr.resample(signal.samples, signal.rate, RATE)[: LONGEST_SECONDS * RATE]
    if len(samples) < extractor.n_fft:
        raise Undefined("shorter than one frame")
    mel = extractor(
        samples, sampling_rate=RATE, padding="longest", return_tensors="pt"
    ).input_features
    frames = gelu(encoder.conv2(gelu(encoder.conv1(mel))))[0].T
    return frames + encoder.embed_positions.weight[: len(frames)]
