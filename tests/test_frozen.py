"""Events that are made the quick way."""

import dataclasses
import pickle

import pytest

from scipdi.common.frozen import maker
from scipdi.events import Finding, Severity

VALUES = 7, 1.5, None, "bad-crc", Severity.WARNING, None, "a copy fails"


def test_it_is_the_same_as_from_the_constructor():
    made = maker(Finding)(*VALUES, clock=2.0)
    assert type(made) is Finding
    assert made == pickle.loads(pickle.dumps(made)) == Finding(*VALUES, clock=2.0)


def test_it_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        maker(Finding)(*VALUES).frame = 8
