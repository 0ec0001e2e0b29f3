"""The one rule by which a label of the data matches a label that a study or a flag names."""

import functools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from harness.support.errors import Notice, counted, listed

NORMAL = ("normal", "healthy", "control", "control group", "healthy control")
POOR_QUALITY = ("poor quality",)
# These words describe a sound, and do not make it another.
_DETAILS = frozenset(
    {"fine", "medium", "coarse", "monophonic", "polyphonic", "high", "low", "pitched"}
    | {"inspiratory", "expiratory", "biphasic", "early", "mid", "late", "end", "breath", "sound"}
)
_DENIALS = frozenset({"no", "non", "not", "without"})
_BETWEEN_PARTS = re.compile(r"(?<=\w) ?[+&;|] ?(?=\w)|(?<=[^\W\d]) ?[,/] ?(?=\w)| and ")
_BETWEEN_WORDS = re.compile(r"(?<=\w)_(?=\w)|(?<=[^\W\d])-(?=[^\W\d])")
_Words = frozenset[str]


@functools.lru_cache(maxsize=4096)
def spelling(label: str) -> str:
    """One form for all ways of writing a label: `crackle,wheeze` and `wheeze & crackle`; `1.0` and `1`."""
    label = re.sub(r"(?<=\d)\.0+$", "", _BETWEEN_WORDS.sub(" ", label))
    return "+".join(sorted(_BETWEEN_PARTS.split(label)))


def _words(text: str) -> list[str]:
    """In the singular. A sign or a decimal point belongs to its word."""
    words = re.findall(r"[^\s,;:()\[\]?!\"']+", text)
    return [re.sub(r"(?<=[a-z]{4})s$", "", word) for word in words]


def _parts(label: str) -> list[str]:
    return _BETWEEN_PARTS.split(spelling(label))


def _word_sets(label: str) -> set[_Words]:
    """Those of each part. The `inspiratory` of `inspiratory and expiratory wheeze` is no part."""
    parts = {frozenset(_words(part)) for part in _parts(label)}
    return {words for words in parts if not words <= _DETAILS} or parts


def _is_kind_of(label: str, name: str) -> bool:
    """Whether the label is the name with details, as `fine crackles` is of `crackle`."""
    if "?" in label:
        return False
    named, given = _word_sets(name), _word_sets(label)
    pairs = [(a, b) for a in named for b in given if a <= b and b - a <= _DETAILS]
    return {a for a, _ in pairs} == named and {b for _, b in pairs} == given


def _all_words(label: str) -> list[str]:
    return [word for part in _BETWEEN_PARTS.split(label) for word in _words(spelling(part))]


def _holds(label: str, name: str) -> bool:
    return bool(words := set(_all_words(name))) and words <= set(_all_words(label))


def _denies(label: str, name: str) -> bool:
    """As `no wheeze` and `wheeze free` do."""
    words = _all_words(label)
    before = words[: words.index(_all_words(name)[0])]
    return not _DENIALS.isdisjoint(before) or words[-1] in ("free", "absent")


def is_one_of(label: str, names: Sequence[str]) -> bool:
    """Whether the label matches any of the names."""
    return any(_is_kind_of(label, name) for name in names)


@dataclass(frozen=True)
class Matcher:
    """The `names` of each class's labels.

    Where the question is whether a sound is there, one part of a label is enough for the class `present`.
    A label that matches no name goes to the class `rest`, if there is one.
    """

    names: Mapping[str, Sequence[str]]
    present: str | None = None
    rest: str | None = None

    def class_of(self, label: str) -> str | None:
        """None for a label that is left out."""
        if matched := self._matched(label):
            return matched
        return None if self._doubted(label) else self.rest

    def notices(self, counts: Counter[str]) -> Iterator[Notice]:
        """Warn of labels that hold a name's words, and are not spelt as it is."""
        taken = []
        doubted = []
        for label, count in counts.most_common():
            title = f"'{label}' ({counted(count, 'event')})"
            if matched := self._matched(label):
                if not any(map(self._spelt, [label, *_parts(label)])):
                    taken.append(f"{title} for {matched}")
            elif name := self._doubted(label):
                doubted.append(f"{title} holds '{name}'")
        if taken:
            message = f"Labels that are not named, but were taken as a kind of one that is: {listed(taken)}."
            yield Notice("unmatched_label", f"{message} Name them to confirm or change that.")
        if doubted:
            message = f"Labels that match no class, and so are left out: {listed(doubted)}."
            yield Notice(
                "unmatched_label", f"{message} To use one, name it in a class or on a side."
            )

    def unused(self, title: str, counts: Counter[str]) -> list[str]:
        """The names of a class that no label matches."""
        own = [label for label in counts if self.class_of(label) == title]
        texts = [text for label in own for text in (label, *_parts(label))]
        return [
            name
            for name in self.names[title]
            if not any(
                spelling(text) == spelling(name) or _is_kind_of(text, name) for text in texts
            )
        ]

    @functools.cached_property
    def _classes(self) -> dict[str, str]:
        """By name, the longest first."""
        pairs = [(name, title) for title, names in self.names.items() for name in names]
        return dict(sorted(pairs, key=lambda pair: -len(pair[0])))

    def _spelt(self, label: str) -> str | None:
        alike = (
            title for name, title in self._classes.items() if spelling(name) == spelling(label)
        )
        return self._classes.get(label) or next(alike, None)

    def _whole(self, label: str) -> str | None:
        kinds = (title for name, title in self._classes.items() if _is_kind_of(label, name))
        return self._spelt(label) or next(kinds, None)

    def _matched(self, label: str) -> str | None:
        if whole := self._whole(label):
            return whole
        if _DENIALS.intersection(_all_words(label)[:1]):  # "no wheeze/crackle"
            return None
        of_parts = set(map(self._whole, _parts(label)))
        if self.present and self.present in of_parts:
            return self.present
        return of_parts.pop() if len(of_parts) == 1 else None

    def _doubted(self, label: str) -> str | None:
        """A name whose words the label holds. One that it denies is no doubt about the `rest`."""
        held = (name for name in self._classes if _holds(label, name))
        return next((name for name in held if not (self.rest and _denies(label, name))), None)
