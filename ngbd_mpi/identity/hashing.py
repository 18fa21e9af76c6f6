"""64-bit hashes that are the same in every process. Checkpoints store them, so none may change."""

from __future__ import annotations

import hashlib
import struct

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats

Hashes = NDArray[np.uint64]
MASK = 2**64 - 1
# A number's last bits depend on the processor and on the order of a sum, so they are rounded away.
# The point of rounding is irregular, so that no round number or simple fraction lies on it.
_DROPPED, _ROUNDING = 20, 0x7C3D5
_STEP, _FIRST, _SECOND = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


def scramble(x: int) -> int:
    """The finalizer of SplitMix64 (Steele, Lea and Flood)."""
    x = (x + _STEP) & MASK
    x = (x ^ x >> 30) * _FIRST & MASK
    x = (x ^ x >> 27) * _SECOND & MASK
    return x ^ x >> 31


def scramble_all(x: Hashes) -> Hashes:
    x = x + np.uint64(_STEP)
    x ^= x >> np.uint64(30)
    x *= np.uint64(_FIRST)
    x ^= x >> np.uint64(27)
    x *= np.uint64(_SECOND)
    x ^= x >> np.uint64(31)
    return x


def hash_text(text: str) -> int:
    digest = hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=8)
    return int.from_bytes(digest.digest(), "little")


def hash_number(number: float) -> int:
    (bits,) = struct.unpack("<Q", struct.pack("<d", number + 0.0))
    return scramble((bits + _ROUNDING) >> _DROPPED)


def hash_numbers(numbers: Floats, stamps: Hashes) -> Hashes:
    """Each stamp is an odd hash, so the product changes whenever its number does."""
    bits = np.ascontiguousarray(numbers + 0.0).view(np.uint64)
    bits += np.uint64(_ROUNDING)
    bits >>= np.uint64(_DROPPED)
    bits *= stamps
    return bits
