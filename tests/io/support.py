"""Reading from text or bytes in a test."""

import io
from pathlib import Path

import phcarousel as pc

INPUTS = Path(__file__).parent / "inputs"


def stream(content):
    return io.BytesIO(content if isinstance(content, bytes) else content.encode())


def read(content, **options):
    return pc.read_times(stream(content), **options).tolist()


def sample(content, **options):
    return pc.read_sample(stream(content), **options)


def runs(content, **options):
    return [run.tolist() for run in sample(content, **options).runs()]
