"""Simulated files of many layouts, each with its right reading. See README.md."""

import gzip
from pathlib import Path

CASES = Path(__file__).parent


def unpacked(path):
    content = path.read_bytes()
    return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
