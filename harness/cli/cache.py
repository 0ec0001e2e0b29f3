"""`harness cache`."""

from typing import Annotated

from typer import Argument

from harness.support.errors import unknown


def command(action: Annotated[str, Argument(metavar="[show|clear]")] = "show") -> None:
    """Show the cache, or clear it. HARNESS_CACHE sets its folder."""
    from harness.support import store

    if action not in ("show", "clear"):
        raise unknown("action", action, ("show", "clear"))
    if action == "clear":
        store.clear()
    print(f"{'Cleared the cache' if action == 'clear' else 'Cache'} in {store.cache_folder()}")
    for part, title in store.PARTS.items():
        files, size = store.usage(part)
        print(f"  {title}: {files:,} files, {size / 1e6:,.1f} MB")
