"""Named random streams. Their layout is a permanent format, frozen by known-answer tests.

- The stream key is the first 8 bytes of the SHA-256 of ``f"{seed}:{name}"`` in UTF-8, read as two
  little-endian 32-bit words.
- The key of path (or replicate) p is Threefry-2x32-20(stream key, (low, high word of p)).
- Draw j of that path is Threefry-2x32-20(path key, (low, high word of j)): two words, (a, b).
- Its uniform is (m + 1/2) / 2^53 with m = a * 2^21 + (b >> 11), rounded to nearest and kept below
  1. It serves as an upper-tail probability: the exponential draw is minus its logarithm.
- Its two single-precision normals are r cos(2 pi b / 2^32) and r sin(2 pi b / 2^32), with
  r = sqrt(-2 ln(((a >> 1) + 1/2) / 2^31)) (Box and Muller).
"""

import hashlib

Key = tuple[int, int]


def stream_key(seed: int, name: str) -> Key:
    """The key of the stream that `seed` and `name` identify."""
    digest = hashlib.sha256(f"{seed}:{name}".encode()).digest()
    return int.from_bytes(digest[:4], "little"), int.from_bytes(digest[4:8], "little")
