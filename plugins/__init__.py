"""The built-in plugins, installed as harness_plugins. Private: use them by name."""

# The harness runs these modules without its safeguards. Tests check that their features and
# preprocessors change no input and keep no state. They are listed by name, since an editable install
# also loads any file that a user adds beside them.
VERIFIED = {
    "classifiers": ("discriminants", "ensembles", "neighbours", "simple", "svm"),
    "datasets": (
        *("audacity", "elan", "hf_lung", "icbhi", "kauh", "label_studio", "manifest", "praat"),
        *("raven", "respiratory_tr", "sonic_visualiser", "sprsound", "subfolders"),
    ),
    "features": (
        *("amplitude", "band_power", "breathing", "cepstral", "crackles", "frame_spectra"),
        *("integrated_power", "lpc", "percentiles", "ridges", "spectral_shape", "texture"),
        *("tonality", "tones", "transients", "voices", "waveform", "wavelet"),
    ),
    "preprocessing": ("conditioning", "denoising", "degradation"),
}
