"""Reading from text or bytes in a test."""

import io
import warnings
from pathlib import Path

import phcarousel as pc

INPUTS = Path(__file__).parent / "inputs"


def stream(content):
    return io.BytesIO(content if isinstance(content, bytes) else content.encode())


def read(content, **options):
    return pc.read_times(stream(content), **options).tolist()


def quietly(function, *arguments, **options):
    """Return the result of a call, and check that it stores just the warnings that it issued."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pc.CarouselWarning)
        result = function(*arguments, **options)
    stored = [str(message) for message in result.messages if message.level != "note"]
    assert [str(warning.message) for warning in caught] == stored
    return result


def sample(content, **options):
    return quietly(pc.read_sample, stream(content), **options)


def runs(content, **options):
    return [run.tolist() for run in sample(content, **options).runs()]
