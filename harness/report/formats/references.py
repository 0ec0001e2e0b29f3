"""The citations in a paper's methods, and their BibTeX entries."""

import re
from collections.abc import Iterable
from importlib.resources import files
from typing import NamedTuple

from harness.report.formats.latex import escape
from harness.results.record import RunRecord


class Entry(NamedTuple):
    """A BibTeX entry, and its key."""

    key: str
    text: str


def add_citations(paragraphs: Iterable[str], info: RunRecord) -> tuple[str, str]:
    """Convert the paragraphs to LaTeX, citing each source at its first mention. Also return the BibTeX."""
    entries = _shipped_entries()
    patterns = list(map(re.escape, entries))
    for kind, references in info["references"].items():
        for name, reference in references.items():
            if reference not in entries:
                entries[reference] = _own_entry(f"{kind}:{name}", reference)
                # The methods name its plugin after it. Its words alone may stand anywhere.
                patterns.insert(0, rf"(?<=[w;] ){re.escape(reference)}(?= \()")
    used: dict[str, str] = {}
    texts = []
    for paragraph in paragraphs:
        text = ""
        start = 0
        for mention in re.finditer("|".join(patterns), paragraph):
            entry = entries[mention[0]]
            if entry.key not in used:
                used[entry.key] = entry.text
                text += f"{_escape_part(paragraph[start : mention.end()])}~\\cite{{{entry.key}}}"
                start = mention.end()
        texts.append(text + _escape_part(paragraph[start:]))
    return "\n\n".join(texts) + "\n", "\n\n".join(used.values()) + "\n"


def _escape_part(part: str) -> str:
    return " " * part.startswith(" ") + escape(part)


def _shipped_entries() -> dict[str, Entry]:
    """Return the entries of references.bib, under each phrase that cites them."""
    text = files("harness.report").joinpath("templates/references.bib").read_text(encoding="utf-8")
    found = re.findall(r"^% ([^\n]*)\n(@\w+\{(\w+),.*?^\})", text, re.MULTILINE | re.DOTALL)
    return {
        phrase: Entry(key, entry) for phrases, entry, key in found for phrase in phrases.split("|")
    }


def _own_entry(key: str, reference: str) -> Entry:
    """Make an entry that quotes a plugin's reference word for word, without guessing its authors or
    year.
    """
    return Entry(
        key, f"@misc{{{key},\n  key = {{{key}}},\n  note = {{{{{escape(reference)}}}}}\n}}"
    )
