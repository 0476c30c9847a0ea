"""Declare a caveat, and pick those that apply to a subject."""

from collections.abc import Callable, Collection, Iterable, Iterator
from enum import Enum, IntEnum
from typing import Any, NamedTuple

from mgkit.base.display import Shown, bullets, counted, folded

Test = Callable[[Any], Iterator[str]]  # yields sentences, if the caveat applies


class Weight(IntEnum):
    MINOR = 1  # true, but seldom moves a figure much
    NOTABLE = 2  # may move a figure much
    DECISIVE = 3  # may change the decision, so it belongs on a first screen


class Topic(Enum):
    """What a caveat is about, and so what its test is given."""

    SURVIVAL = "a scenario"
    BACKUP = "a scenario; it bears on survival, and on the worth of avoided outages"
    YEARS = "a scenario as given; the other topics get it as it is in year 1"
    BILL = "a scenario with a tariff"
    WORTH = "a Worth"
    PURCHASE = "a Recommendation"


class Caveat(NamedTuple):
    """A caveat that applies. Its ``name`` is that of its test."""

    name: str
    weight: Weight
    text: str


_DECLARED: list[tuple[Topic, Weight, Test]] = []


def caveat(topic: Topic, weight: Weight) -> Callable[[Test], Test]:
    """Return a decorator that adds a test to the list."""

    def declare(test: Test) -> Test:
        _DECLARED.append((topic, weight, test))
        return test

    return declare


def applying_to(subject: Any, *topics: Topic) -> list[Caveat]:
    """Return the caveats on some topics that apply, the weightiest first."""
    caveats = [
        Caveat(test.__name__, weight, text)
        for topic, weight, test in _DECLARED
        if topic in topics
        for text in test(subject)
    ]
    return by_weight(caveats)


def by_weight(caveats: list[Caveat]) -> list[Caveat]:
    return sorted(caveats, key=lambda caveat: -caveat.weight)


def texts_of(caveats: Iterable[Caveat], *weights: Weight, said: Collection[str] = ()) -> list[str]:
    """Return each sentence once: of some weights or of all, and none that was ``said`` already."""
    texts = (caveat.text for caveat in caveats if not weights or caveat.weight in weights)
    return [text for text in dict.fromkeys(texts) if not _is_among(text, said)]


def _is_among(text: str, said: Collection[str]) -> bool:
    """A sentence may have been said with another file's name before it, or with more after it."""
    gist = text.partition(": ")[2] if text.startswith(("In ", "For ")) else text
    return any(gist in sentence for sentence in said)


def shown_by_weight(caveats: list[Caveat], said: Collection[str] = ()) -> Shown:
    """Return the caveats that matter as a list, and the minor ones folded away below it."""
    minor = texts_of(caveats, Weight.MINOR, said=said)
    weighty = bullets(texts_of(caveats, Weight.DECISIVE, Weight.NOTABLE, said=said))
    return (
        weighty + folded(counted(len(minor), "smaller assumption"), bullets(minor))
        if minor
        else weighty
    )
