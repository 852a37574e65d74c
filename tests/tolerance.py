"""Comparisons that are safe for times in seconds."""

import pytest


def approx(expected, rel=None, abs=None):
    """`pytest.approx` without the 1e-12 that it always allows, which is a picosecond."""
    if abs is None:
        rel, abs = rel or 1e-6, 0
    return pytest.approx(expected, rel, abs)  # noqa: TID251
