"""Text files in whatever encoding they were saved."""

import codecs
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from harness.support import limits
from harness.support.errors import InputError, listed
from harness.support.signatures import checked

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {
    "cp1252": "Windows-1252",
    "gb18030": "GBK",
    "cp932": "Shift-JIS",
    "cp949": "CP949",
    "cp1251": "CP1251",
    "cp950": "Big5",
}
# For a double-byte encoding: the codes of everyday letters and signs, and this field's own letters.
_EVERYDAY = {
    "gb18030": (
        rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
        "正常异呼吸音哮鸣喘息干湿啰罗爆裂细粗肺炎患者病男女左右上下",
    ),
    "cp932": (
        rb"[\x81-\x83\x88-\x97].|\x98[\x40-\x72]",
        "正常異呼吸音喘鳴笛捻髪水泡息肺炎患者男女左右上下いびきラ",
    ),
    "cp949": (rb"[\xa1\xb0-\xc8][\xa1-\xfe]", "정상비호흡음천명수포건성습식폐렴환자남여좌우하"),
    "cp950": (rb"[\xa1\xa4-\xc5].", "正常異呼吸音哮鳴喘息乾濕囉爆裂細粗肺炎患者病男女左右上下"),
}
# Log-likelihoods, in nats: a lead that settles the matter, and the head start of Western text.
_CLEAR, _WESTERN, _SECOND_OPINION = 3.0, 3.0, 1.0
_WORD = re.compile(rb"[A-Za-z]?(?:[\x80-\xff][\x40-\x7e]?)+")


@dataclass
class Decoding:
    """How files that are not Unicode are read while one source loads, and what came of it."""

    encoding: str | None = None
    guessed: dict[Path, bytes] = field(default_factory=dict)
    remarks: dict[str, dict[Path, None]] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """One sentence for each way in which files were read."""
        return [f"{listed(paths, 3)}: {remark}" for remark, paths in self.remarks.items()]

    def consensus(self) -> str | None:
        """The encoding of all guessed files taken together, if that is clear and they need it."""
        if len(self.guessed) < 2:
            return None
        best, *rivals = guess(b"\n".join(self.guessed.values())) or [""]
        agreed = all(guess(data) == [best] for data in self.guessed.values())
        return best if best and not rivals and not agreed else None


_decoding: ContextVar[Decoding | None] = ContextVar("decoding", default=None)


@contextmanager
def decoding(encoding: str | None) -> Iterator[Decoding]:
    """Read legacy text as `encoding` within the block, or guess if it is None."""
    try:
        b"a".decode(encoding or "ascii", "ignore")
    except LookupError:
        raise InputError(
            f"--encoding is '{encoding}', which Python does not know. Give one such as gbk, "
            "shift_jis, cp949, cp1251 or cp1252."
        ) from None
    token = _decoding.set(state := Decoding(encoding))
    try:
        yield state
    finally:
        _decoding.reset(token)


@checked
def read_text(path: str | Path) -> str:
    """Read text in UTF-8, UTF-16 or UTF-32, or else in the encoding that is given or detected."""
    return decode(Path(path), read_bytes(Path(path)))[0]


def read_bytes(path: Path) -> bytes:
    """A file's content, within the limit on tables."""
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise InputError(f"{path} is over {limits.TABLE_BYTES >> 30} GiB. Save it as Parquet.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Check the path and its permissions."
        ) from error


def decode(path: Path, data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text, and what to tell the user of its encoding."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    state, remark = _decoding.get() or Decoding(), ""
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        is_text = encoding == "utf-8" and b"\0" not in data
        text, remark = _not_utf8(path, data, state) if is_text else ("\0", "")
    if "\0" in text:
        raise InputError(
            f"{path} is not text in a known encoding. Save it as UTF-8 CSV or as xlsx, or name "
            "its encoding with --encoding."
        )
    if remark:
        state.remarks.setdefault(remark, {})[path] = None
    return text.replace("\ufeff", "").rstrip("\x1a"), (f"{path}: {remark}",) if remark else ()


def _not_utf8(path: Path, data: bytes, state: Decoding) -> tuple[str, str]:
    loose = data.decode("utf-8", "surrogateescape")
    strays = [found.start() for found in re.finditer("[\udc80-\udcff]", loose)]
    sound = len(data) - len(data.decode("ascii", "ignore")) - len(strays)
    damaged = sound >= 2 if len(strays) == 1 else sound >= 4 * len(strays)
    if data.startswith(codecs.BOM_UTF8) or (damaged and not _fits(data, state.encoding)):
        text = re.sub("[\udc80-\udcff]", _western, loose)
        lines = listed(dict.fromkeys(loose.count("\n", 0, place) + 1 for place in strays[:50]), 5)
        return text, f"read as UTF-8, but for stray bytes on line {lines}. Check the text there."
    if state.encoding:
        try:
            title = _LEGACY.get(state.encoding, state.encoding)
            return data.decode(state.encoding), f"read as {title}."
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: this is not {state.encoding}. Give another --encoding."
            ) from None
    best, *rivals = guess(data) or [""]
    if not best:
        return "\0", ""
    state.guessed[path] = data
    title = _LEGACY.get(best, best)
    if rivals:
        others = " or ".join(f"{_LEGACY[name]} (--encoding {name})" for name in rivals)
        return data.decode(best), (
            f"its encoding is unclear. It was read as {title}, but may be {others}. Check the "
            "labels and names, or save it as UTF-8."
        )
    return data.decode(best), f"read as {title}. If names look wrong, give --encoding."


def _western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _fits(data: bytes, encoding: str | None) -> bool:
    """Whether a multi-byte encoding that the user named decodes the data."""
    try:
        return bool(encoding) and len(data.decode(encoding or "")) < len(data)
    except UnicodeDecodeError:
        return False


def guess(data: bytes) -> list[str]:
    """The likeliest encoding, then any that are nearly as likely.

    A label file has few distinct words, too few for charset-normalizer alone: it takes a GBK
    "normal" for Korean, and a French word for Japanese. So it gives a second opinion here, and the
    only one on encodings beyond the usual.
    """
    import charset_normalizer

    words = list(dict.fromkeys(_WORD.findall(data)))[:500]
    scores = {}
    for name in _LEGACY:
        try:
            data.decode(name)
        except UnicodeDecodeError:
            continue
        letter = _double_byte(name) if name in _EVERYDAY else _single_byte
        texts = [word.decode(name, "ignore") for word in words]
        scores[name] = sum(letter(text, place) for text in texts for place in range(len(text)))
    second = charset_normalizer.from_bytes(data, cp_isolation=list(scores) or None).best()
    if not scores:
        return [second.encoding] if second else []
    for name, bonus in (("cp1252", _WESTERN), (second.encoding if second else "", _SECOND_OPINION)):
        if name in scores:
            scores[name] += bonus
    order = sorted(scores, key=lambda name: -scores[name])
    return [name for name in order if scores[name] > scores[order[0]] - _CLEAR]


def _single_byte(text: str, place: int) -> float:
    """The log-likelihood of a character. Accents stand among plain letters, Cyrillic among its own."""
    letter, before = text[place], text[place - 1 : place]
    if letter.isascii():
        return -9 if _is_cyrillic(before) and letter.isalpha() else -3
    after_lower = 5 * (letter.isupper() and before.islower())
    if _is_cyrillic(letter):
        foreign = 6 * (before.isascii() and before.isalpha())
        usual = 2.8 if letter in "оеаинтсрвлкмдпу" else 4.2 if "а" <= letter.lower() <= "я" else 7
        return -usual - (letter.isupper() and not before.isupper()) - foreign - after_lower
    usual = 3.5 if letter.lower() in "àáâãäåæçèéêëíîïñóôõöøùúüßœ°µ–—’‘“”\xa0±²€…«»" else 7
    return -usual - 4 * (not before.isascii()) - after_lower


def _is_cyrillic(letter: str) -> bool:
    return bool(letter) and unicodedata.name(letter, "").startswith("CYRILLIC")


def _double_byte(name: str) -> Callable[[str, int], float]:
    everyday, own = _EVERYDAY[name]

    def likelihood(text: str, place: int) -> float:
        if text[place].isascii():
            return -3
        if text[place] in own:
            return math.log(0.3 / len(own))
        known = re.fullmatch(everyday, text[place].encode(name, "ignore"), re.DOTALL)
        # Hangul fills only part of the range that Chinese does, and so says more.
        usual = -7.2 if name == "cp949" else -8.2
        return (usual if known else -14) - 3 * (place > 0 and text[place - 1].isascii())

    return likelihood
