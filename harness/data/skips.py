"""What to say of unusable input, and when to stop."""

from collections import defaultdict

from harness.data.ledger import Unused
from harness.data.model import Skip
from harness.support.errors import InputError, Notice, counted, listed


def skip_notices(skipped: list[Skip], strict: bool) -> list[Notice]:
    """The warnings on what was skipped. If `strict`, any is an error."""
    if skipped and strict:
        raise InputError(f"--strict: unusable input. Mend or remove it.\n{_lines(skipped)}")
    summary = (
        f"Skipped {counted(len(skipped), 'item')} as unusable. skipped.csv in the run folder lists each, "
        "with the reason."
    )
    return [Notice("skipped", message, summary) for message in _by_reason(skipped)]


def _by_reason(skipped: list[Skip]) -> list[str]:
    """One message per item while they are few, else one per kind of reason."""
    if len(skipped) <= 20:
        return [f"Skipped {skip.place}: {skip.reason}." for skip in skipped]
    kinds: dict[str, list[Skip]] = defaultdict(list)
    for skip in skipped:
        kinds[skip.reason.split(":")[0].split(" (")[0]].append(skip)
    return [
        f"Skipped {counted(len(skips), 'item')} ({reason}): {listed((s.place for s in skips), 5)}. "
        "skipped.csv has each, with its mend."
        for reason, skips in kinds.items()
    ]


def _lines(skipped: list[Skip]) -> str:
    lines = [f"  {skip.place}: {skip.reason}" for skip in skipped[:10]]
    if len(skipped) > 10:
        lines.append(f"  and {len(skipped) - 10:,} more; `harness inspect` lists all")
    return "\n".join(lines)


def stop_if_mostly_unusable(name: str, usable: int, skipped: list[Skip]) -> None:
    """Refuse data of which more is skipped than kept."""
    skipped = [skip for skip in skipped if not isinstance(skip, Unused)]
    if len(skipped) > usable:
        raise InputError(
            f"{name}: most of the data is unusable ({len(skipped):,} skipped, {usable:,} usable). "
            f"Mend or remove these:\n{_lines(skipped)}"
        )
    if not usable:
        raise InputError(f"{name} has no events with the compared labels. Check its labels.")
