"""Train the network of plugins/features/voices.py. It needs torch, and about ten minutes on one core.

Usage: python benchmarks/train_voices.py SOUNDS OUT.npy

The network hears no lung recording. Its breaths, heart sounds, crackles and wheezes are synthetic. SOUNDS has
the folders speech/, crying/ and other/, with a file per speaker or place:

- Free Spoken Digit Dataset (Jackson et al.), CC BY-SA 4.0
- Asterisk core sounds, spoken by Allison Smith, CC BY-SA 3.0
- Donate-a-cry corpus, ODbL
- ESC-10 (Piczak 2015), CC BY 3.0

The files for which `is_set_aside` holds are not used, so that detectors can be tested on them.
"""

import sys
from pathlib import Path

import numpy as np
import scipy.fft
import soundfile
import soxr

from harness import Signal
from harness_plugins.features.voices import planes

SEED, CLIPS, EPOCHS, BATCH = 0, 11_000, 12, 64
RATE, SAMPLES = 4000, 20_000
TIME, HERTZ = np.arange(SAMPLES) / RATE, np.fft.rfftfreq(SAMPLES, 1 / RATE).clip(1)
# Animals and sneezes count as voices: they are as tonal, and as little a wheeze.
VOICED = ("dog", "rooster", "person")


def is_set_aside(path):
    """One speaker, and every third baby or place."""
    if path.parent.name == "speech":
        return path.stem == "digits_lucas"
    return sorted(path.parent.iterdir()).index(path) % 3 == 0


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def wander(rng, per_second, count=SAMPLES):
    """Smooth noise with a deviation near 1."""
    knots = rng.standard_normal(int(count / RATE * per_second) + 3)
    return np.interp(np.arange(count) / RATE * per_second, np.arange(len(knots)), knots)


def bumps(rng, db):
    """A random smooth frequency response."""
    return 10 ** (np.interp(np.log(HERTZ), np.linspace(3.5, 7.6, 12), rng.normal(0, db, 12)) / 20)


def low_pass(corner, order):
    return (1 + (HERTZ / corner) ** (2 * order)) ** -0.5


def high_pass(corner, order):
    return (1 + (corner / HERTZ) ** (2 * order)) ** -0.5


def filtered(sound, response):
    return scipy.fft.irfft(scipy.fft.rfft(sound) * response)


def unit(sound):
    return sound / (sound.std() + 1e-12)


def frame_power(sound):
    squares = (sound[: SAMPLES // 128 * 128].reshape(-1, 128) ** 2).mean(axis=1)
    return (squares[1:] + squares[:-1]) / 2


def wheeze(rng, pitch, count):
    """One tone that glides, trembles and may be rough, with weak harmonics."""
    place = np.linspace(-1, 1, count)
    shape = rng.normal(0, 0.08) * place + rng.normal(0, 0.05) * place**2
    shape += log_uniform(rng, 0.002, 0.04) * wander(rng, 8, count)
    shape += log_uniform(rng, 0.002, 0.05) * wander(rng, 60, count)
    phase = 2 * np.pi * np.cumsum(pitch * np.exp(shape)) / RATE
    orders = range(2, min(rng.integers(2, 6), int(1700 // pitch) + 1))
    sound = np.sin(phase) + sum(
        log_uniform(rng, 0.03, 0.7) / (k - 1) * np.sin(k * phase) for k in orders
    )
    tremble = np.exp(rng.uniform(0, 0.6) * wander(rng, log_uniform(rng, 5, 40), count))
    return sound * tremble * (1 - place**2) ** rng.uniform(0.3, 1.2)


def chest(rng):
    """Breaths with heart sounds, crackles and rubbing; and apart from them, the wheezes."""
    spectrum = low_pass(log_uniform(rng, 110, 450), rng.uniform(1, 4)) * bumps(rng, 3)
    spectrum *= high_pass(log_uniform(rng, 30, 180), rng.uniform(1, 3))
    period, pitch = log_uniform(rng, 0.9, 3.6), log_uniform(rng, 110, 750)
    flow, wheezes, start = np.zeros(SAMPLES), np.zeros(SAMPLES), -rng.uniform(0, period)
    wheezing, height, out = rng.random() < 0.55, rng.uniform(7, 27), rng.uniform(0.2, 1.1)
    while start < TIME[-1]:
        for share, level in ((0.4, 1), (0.5, out), (0.1, 0)):
            length = share * period * rng.uniform(0.8, 1.2)
            flow += level * np.sin(np.pi * ((TIME - start) / length).clip(0, 1)).clip(0) ** 0.8
            for _ in range(
                rng.choice([1, 1, 2, 3]) if wheezing and level and rng.random() < 0.55 else 0
            ):
                count, own = (
                    int(RATE * max(length * rng.uniform(0.3, 1), 0.12)),
                    pitch * np.exp(rng.normal(0, 0.25)),
                )
                first = int(RATE * (start + rng.uniform(0, 0.4) * length))
                if 0 <= first < SAMPLES - count and 90 < own < 1000:
                    # `height` is in dB over the breath in one bin, as it would be with a gentler slope.
                    density = (
                        (np.interp(own, HERTZ, spectrum) ** 2 + 1e-3) / np.sum(spectrum**2) * 117
                    )
                    gain = np.sqrt(2 * density) * 10 ** (rng.normal(height, 3) / 20)
                    wheezes[first : first + count] += gain * wheeze(rng, own, count)
            start += length
    flow = (flow + log_uniform(rng, 0.03, 0.4)) * np.exp(0.2 * wander(rng, 10))
    sound = unit(filtered(rng.standard_normal(SAMPLES), spectrum)) * flow
    since = (TIME + rng.random()) % rng.uniform(0.35, 1)
    for delay in (0.05, rng.uniform(0.2, 0.32)) if rng.random() < 0.7 else ():
        beat = np.exp(-(((since - delay) / rng.uniform(0.008, 0.025)) ** 2))
        sound += log_uniform(rng, 0.3, 12) * beat * np.sin(2 * np.pi * rng.uniform(35, 130) * since)
    for chance, per_second in ((0.35, log_uniform(rng, 3, 60)), (0.4, log_uniform(rng, 0.3, 3))):
        if rng.random() < chance:  # crackles, then knocks: clicks that ring
            clicks = (rng.random(SAMPLES) < per_second / RATE * flow**2) * rng.standard_normal(
                SAMPLES
            )
            ring = np.sin(2 * np.pi * log_uniform(rng, 100, 700) * TIME) * np.exp(
                -TIME / log_uniform(rng, 0.002, 0.015)
            )
            sound += log_uniform(rng, 1, 12) * filtered(clicks, scipy.fft.rfft(ring))
    if rng.random() < 0.3:
        rubbing = unit(filtered(rng.standard_normal(SAMPLES), bumps(rng, 6) * low_pass(400, 1)))
        sound += (
            log_uniform(rng, 0.5, 6)
            * rubbing
            * (wander(rng, 4) - 0.8).clip(0)
            * np.exp(wander(rng, 50) / 2)
        )
    if rng.random() < 0.3:
        mains = rng.choice([50, 60, rng.uniform(70, 400)])
        orders = rng.integers(1, 900 // mains + 1, 3)
        sound += sum(
            log_uniform(rng, 0.01, 0.3) * np.sin(2 * np.pi * mains * k * TIME) for k in orders
        )
    return sound, wheezes


def background(rng, sounds):
    """A stretch of a recorded sound at another pitch, dulled, and whether it is a voice."""
    kind = rng.choice(["speech", "crying", "other"], p=[0.5, 0.32, 0.18])
    name, sound = sounds[kind][rng.integers(len(sounds[kind]))]
    speed = log_uniform(
        rng,
        0.8,
        2.3 if kind == "speech" and "digits" in name else 1.5 if kind == "speech" else 1.15,
    )
    speed *= 0.85 if kind == "crying" else 1
    stretch = sound.take(
        rng.integers(len(sound)) + np.arange(int(SAMPLES * speed * 2) + 9), mode="wrap"
    )
    stretch = soxr.resample(stretch, 2 * RATE * speed, RATE, "LQ")[:SAMPLES]
    dulled = filtered(
        stretch, low_pass(log_uniform(rng, 200, 1500), rng.uniform(1, 4)) * bumps(rng, 3)
    )
    if rng.random() < 0.4:
        dulled *= (4 * wander(rng, 1) + 1).clip(0, 1)
    return dulled, kind != "other" or name.startswith(VOICED)


def clip(rng, sounds):
    """The network's input, and for each frame whether it has a wheeze and a voice."""
    sound, wheezes = chest(rng)
    device = low_pass(log_uniform(rng, 300, 2000), rng.uniform(0.5, 3)) * bumps(rng, 3)
    study = high_pass(rng.choice([80, 80, 80, 150]), 4) * low_pass(1400, 4)
    sound, wheezes = (filtered(one, device * study) for one in (sound, wheezes))
    sound += (
        filtered(rng.standard_normal(SAMPLES), study) * sound.std() * log_uniform(rng, 0.002, 0.3)
    )
    added, is_voice = background(rng, sounds) if rng.random() < 0.6 else (np.zeros(SAMPLES), False)
    added = (
        unit(filtered(added, study)) * (sound + wheezes).std() * 10 ** (rng.uniform(-16, 12) / 20)
    )
    own, whistled, other = map(frame_power, (sound, wheezes, added))
    has_wheeze = (
        whistled
        > 0.1 * np.maximum.reduce([np.roll(whistled, lag) for lag in range(-8, 9)]) + 1e-4 * own
    )
    has_voice = is_voice & (other > 0.03 * own) & (other > 0.05 * other.mean())
    signal = Signal(0.01 * unit(sound + wheezes + added), RATE)
    return planes(signal, {}).astype(np.float16), np.column_stack([has_wheeze, has_voice])


def network():
    import torch
    from torch import nn

    class Network(nn.Module):
        """Each convolution takes two frames. docs/own-features.md describes the layers."""

        def __init__(self):
            super().__init__()
            sizes = (30, 6), (36, 8), (96, 16), (28, 24), (12, 2)
            self.layers = nn.ModuleList(nn.Linear(*size) for size in sizes)

        def forward(self, values):
            first, second, dense, gates, last = self.layers
            for layer, width in ((first, 5), (second, 3)):
                channels = values.shape[-1]
                kernel = layer.weight.view(-1, width, 2, channels).permute(0, 3, 2, 1)
                padded = nn.functional.pad(values.permute(0, 3, 1, 2), (0, 0, 1, 0))
                values = (
                    nn.functional.conv2d(padded, kernel, layer.bias, (1, 2))
                    .permute(0, 2, 3, 1)
                    .clamp(0, 8)
                )
            heard = dense(values.flatten(2)).clamp(0, 8) @ gates.weight[:, :16].T + gates.bias
            state, states, back = torch.zeros(len(values), 12), [], gates.weight[:, 16:].T
            for frame in heard.unbind(1):
                pace, target = torch.addmm(frame, state, back).chunk(2, dim=1)
                state = torch.lerp(state, target.clamp(-1, 1), (pace / 4 + 0.5).clamp(1 / 64, 1))
                states.append(state)
            return 4 * last(torch.stack(states, dim=1))

    return Network()


def main(folder, out):
    import torch

    torch.manual_seed(SEED)
    torch.set_num_threads(1)
    rng = np.random.default_rng(SEED)
    sounds = {
        kind: [
            (p.stem, soundfile.read(p)[0])
            for p in sorted(Path(folder, kind).iterdir())
            if not is_set_aside(p)
        ]
        for kind in ("speech", "crying", "other")
    }
    inputs, labels = (
        torch.from_numpy(np.array(one))
        for one in zip(*(clip(rng, sounds) for _ in range(CLIPS)), strict=True)
    )
    model, steps = network(), EPOCHS * (CLIPS // BATCH)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 0.012, total_steps=steps, pct_start=0.15
    )
    for step in range(steps):
        rows = torch.from_numpy(rng.integers(CLIPS, size=BATCH))
        # An answer may come two frames late.
        odds, truth = model(inputs[rows].float())[:, 2:], labels[rows, :-2].float()
        losses = torch.nn.functional.binary_cross_entropy_with_logits(
            odds, truth, reduction="none"
        ).mean(dim=(0, 1))
        optimiser.zero_grad()
        losses.sum().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1)
        optimiser.step()
        schedule.step()
        for parameter in model.parameters():
            parameter.data.clamp_(-127 / 64, 127 / 64)
        if step % 100 == 0:
            print(f"{step} of {steps}: wheeze {losses[0]:.3f}, voice {losses[1]:.3f}", flush=True)
    rows = [torch.column_stack([one.weight, one.bias]).flatten() for one in model.layers]
    np.save(out, (64 * torch.cat(rows).detach().numpy()).round().astype(np.int8))


if __name__ == "__main__":
    main(*sys.argv[1:])
