"""Our frozen classes against the standard library's."""

import copy
import dataclasses
import pickle

import pytest

from hdrcodec.core.frozen import frozen
from hdrcodec.core.provenance import MotionVideo


def classes_by(decorator):
    @decorator()
    class Parent:
        first: int
        second: str = "two"
        hidden: tuple = dataclasses.field(default_factory=tuple, repr=False, kw_only=True)

    @decorator(kw_only=True)
    class Child(Parent):
        third: float

        def __post_init__(self):
            if self.third < 0:
                raise ValueError

    return Parent, Child


OURS = classes_by(lambda kw_only=False: frozen(kw_only=kw_only))
THEIRS = classes_by(lambda kw_only=False: dataclasses.dataclass(frozen=True, kw_only=kw_only))


@pytest.mark.parametrize(
    "use",
    [
        lambda parent, child: repr(child(1, third=3, hidden=(4,))),
        lambda parent, child: dataclasses.asdict(dataclasses.replace(child(1, "b", third=3), first=5)),
        lambda parent, child: [parent(1) == other for other in (parent(1), parent(2), child(1, third=0), 1)],
        lambda parent, child: len({parent(1), parent(first=1), parent(1, hidden=(2,))}),
        lambda parent, child: parent(),
        lambda parent, child: parent(1, "b", ()),
        lambda parent, child: parent(1, first=1),
        lambda parent, child: parent(1, other=1),
        lambda parent, child: child(1, "b", 3),
        lambda parent, child: child(1, third=-1),
        lambda parent, child: setattr(parent(1), "first", 2),
        lambda parent, child: delattr(parent(1), "first"),
    ],
)
def test_they_behave_as_frozen_dataclasses_do(use):
    def outcome(classes):
        try:
            return use(*classes)
        except Exception as error:
            return type(error)

    assert outcome(OURS) == outcome(THEIRS)


def test_they_survive_copying_and_pickling():
    video = MotionVideo(b"clip", 7)
    assert copy.deepcopy(video) == pickle.loads(pickle.dumps(video)) == video
