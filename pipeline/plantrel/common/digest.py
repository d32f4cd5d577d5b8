"""A short hash of values, for cache keys."""

from __future__ import annotations

import hashlib


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
