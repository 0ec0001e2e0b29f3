"""The cache of feature values, keyed by code and audio.

Each folder belongs to one feature's code and preprocessing. It holds shards of (audio hash,
values), each named by the hash of its bytes and put in place by one rename. Runs can therefore
share the cache without a lock, and a damaged shard is recognised by its name. Missing values are
never cached.
"""

import contextlib
import hashlib

import numpy as np

from harness.support.arrays import Array, Floats
from harness.support.files import replacing
from harness.support.store import part_folder

_MIXERS = np.random.default_rng(0).integers(2**63, size=4, dtype=np.uint64) | np.uint64(1)


class Cache:
    """Reads and writes cached values. `write_error` says why writing stopped, if it did."""

    def __init__(self) -> None:
        self.folder = part_folder("values")
        self.write_error = ""

    def fill(self, key: str, hashes: Array, values: Floats) -> None:
        """Fill in each row of `values` whose audio hash is cached under `key`."""
        parts = [np.empty(0, _record(values.shape[1]))]
        shards = []
        with contextlib.suppress(OSError):
            shards = list((self.folder / key).glob("[!.]*.shard"))
        for shard in shards:
            with contextlib.suppress(OSError):
                data = shard.read_bytes()
                if _name(key, data) == shard.name:
                    parts.append(np.frombuffer(data, parts[0].dtype))
                else:
                    shard.unlink()
        records = np.concatenate(parts)
        if len(records):
            codes = _codes(records["audio"])
            order = np.argsort(codes)
            nearest = order[np.searchsorted(codes[order], _codes(hashes)) % len(order)]
            kept = records["audio"][nearest] == hashes
            values[kept] = records["values"][nearest[kept]]

    def write(self, key: str, hashes: Array, values: Floats) -> None:
        """Cache the rows of `values` that have no missing value."""
        records = np.zeros(len(hashes), _record(values.shape[1]))
        records["audio"], records["values"] = hashes, values
        data = records[np.isfinite(values).all(axis=1)].tobytes()
        if data and not self.write_error:
            try:
                with replacing(self.folder / key / _name(key, data)) as scratch:
                    scratch.write_bytes(data)
            except OSError as error:
                self.write_error = f"Cannot write the cache in {self.folder} ({error.strerror})."


def _codes(hashes: Array) -> Array:
    """Reduce each hash to an integer, which sorts much faster. A collision only causes a cache miss."""
    words = np.ascontiguousarray(hashes, "S32").view(np.uint64).reshape(-1, 4)
    return np.asarray(words @ _MIXERS)


def _record(width: int) -> np.dtype[np.void]:
    return np.dtype([("audio", "S32"), ("values", "<f8", (width,))])


def _name(key: str, data: bytes) -> str:
    return f"{hashlib.sha256(key.encode() + data).hexdigest()[:32]}.shard"
