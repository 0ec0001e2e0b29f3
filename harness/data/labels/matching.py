"""Matching the labels in the data to the labels that a study or an option names."""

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
def canonical_spelling(label: str) -> str:
    """Return one form for all spellings of a label, such as `crackle,wheeze` and `wheeze & crackle`."""
    label = re.sub(r"(?<=\d)\.0+$", "", _BETWEEN_WORDS.sub(" ", label))
    return "+".join(sorted(_BETWEEN_PARTS.split(label)))


def _words(text: str) -> list[str]:
    """Split a text into words in the singular. A sign or a decimal point stays with its word."""
    words = re.findall(r"[^\s,;:()\[\]?!\"']+", text)
    return [re.sub(r"(?<=[a-z]{4})s$", "", word) for word in words]


def _parts(label: str) -> list[str]:
    return _BETWEEN_PARTS.split(canonical_spelling(label))


def _word_sets(label: str) -> set[_Words]:
    """Return the set of words in each part of a label.

    A part made only of details, as `inspiratory` in `inspiratory and expiratory wheeze`, is
    dropped.
    """
    parts = {frozenset(_words(part)) for part in _parts(label)}
    return {words for words in parts if not words <= _DETAILS} or parts


def _is_kind_of(label: str, name: str) -> bool:
    """Return whether the label is the name plus details, as `fine crackles` is for `crackle`."""
    if "?" in label:
        return False
    named, given = _word_sets(name), _word_sets(label)
    pairs = [(a, b) for a in named for b in given if a <= b and b - a <= _DETAILS]
    return {a for a, _ in pairs} == named and {b for _, b in pairs} == given


def _all_words(label: str) -> list[str]:
    return [
        word for part in _BETWEEN_PARTS.split(label) for word in _words(canonical_spelling(part))
    ]


def _contains(label: str, name: str) -> bool:
    return bool(words := set(_all_words(name))) and words <= set(_all_words(label))


def _denies(label: str, name: str) -> bool:
    """Return whether the label negates the name, as `no wheeze` and `wheeze free` do."""
    words = _all_words(label)
    before = words[: words.index(_all_words(name)[0])]
    return not _DENIALS.isdisjoint(before) or words[-1] in ("free", "absent")


def is_one_of(label: str, names: Sequence[str]) -> bool:
    """Return whether the label matches any of the names."""
    return any(_is_kind_of(label, name) for name in names)


@dataclass(frozen=True)
class Matcher:
    """Assigns labels to classes, given the `names` of each class's labels.

    If one part of a compound label matches the class `present`, the label belongs to that class. A
    label that matches no name belongs to the class `rest`, if there is one.
    """

    names: Mapping[str, Sequence[str]]
    present: str | None = None
    rest: str | None = None

    def class_of(self, label: str) -> str | None:
        """Return the class of a label, or None if the label is left out."""
        if matched := self._match(label):
            return matched
        return None if self._similar_name(label) else self.rest

    def notices(self, counts: Counter[str]) -> Iterator[Notice]:
        """Warn of labels that contain a name's words but are spelt differently."""
        taken = []
        doubted = []
        for label, count in counts.most_common():
            title = f"'{label}' ({counted(count, 'event')})"
            if matched := self._match(label):
                if not any(map(self._by_spelling, [label, *_parts(label)])):
                    taken.append(f"{title} for {matched}")
            elif name := self._similar_name(label):
                doubted.append(f"{title} holds '{name}'")
        if taken:
            message = f"Labels that are not named, but were taken as a kind of one that is: {listed(taken)}."
            yield Notice("unmatched_label", f"{message} Name them to confirm or change that.")
        if doubted:
            message = f"Labels that match no class, and so are left out: {listed(doubted)}."
            yield Notice(
                "unmatched_label", f"{message} To use one, name it in a class or on a side."
            )

    def unmatched_names(self, title: str, counts: Counter[str]) -> list[str]:
        """Return the names of a class that no label in `counts` matches."""
        own = [label for label in counts if self.class_of(label) == title]
        texts = [text for label in own for text in (label, *_parts(label))]
        return [
            name
            for name in self.names[title]
            if not any(
                canonical_spelling(text) == canonical_spelling(name) or _is_kind_of(text, name)
                for text in texts
            )
        ]

    @functools.cached_property
    def _classes(self) -> dict[str, str]:
        """The class of each name, with the longest names first."""
        pairs = [(name, title) for title, names in self.names.items() for name in names]
        return dict(sorted(pairs, key=lambda pair: -len(pair[0])))

    def _by_spelling(self, label: str) -> str | None:
        alike = (
            title
            for name, title in self._classes.items()
            if canonical_spelling(name) == canonical_spelling(label)
        )
        return self._classes.get(label) or next(alike, None)

    def _by_whole_label(self, label: str) -> str | None:
        kinds = (title for name, title in self._classes.items() if _is_kind_of(label, name))
        return self._by_spelling(label) or next(kinds, None)

    def _match(self, label: str) -> str | None:
        if whole := self._by_whole_label(label):
            return whole
        if _DENIALS.intersection(_all_words(label)[:1]):  # "no wheeze/crackle"
            return None
        of_parts = set(map(self._by_whole_label, _parts(label)))
        if self.present and self.present in of_parts:
            return self.present
        return of_parts.pop() if len(of_parts) == 1 else None

    def _similar_name(self, label: str) -> str | None:
        """Return a name whose words the label contains. With a class `rest`, a negated name does
        not count.
        """
        held = (name for name in self._classes if _contains(label, name))
        return next((name for name in held if not (self.rest and _denies(label, name))), None)
