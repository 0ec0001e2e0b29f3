"""Benchmark features of lung sounds on patients never seen.

The names in `__init__.pyi` and those of ``harness.dsp`` are public. Every other module is private.
"""

import lazy_loader

# Each name is imported on first use, so that `harness --help` loads no numerical library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
