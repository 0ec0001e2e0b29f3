"""`harness cache`."""

from typing import Annotated

from typer import Argument

from harness.support.errors import counted, unknown_name


def command(action: Annotated[str, Argument(metavar="[show|clear]")] = "show") -> None:
    """Show the cache, or clear it. HARNESS_CACHE sets its folder."""
    from harness.support import store

    if action not in ("show", "clear"):
        raise unknown_name("action", action, ("show", "clear"))
    if stuck := store.clear() if action == "clear" else []:
        raise OSError(
            f"The cache still has {counted(len(stuck), 'file')} that another program holds open or that "
            f"may not be removed, such as {stuck[0]}. The rest is cleared"
        )
    print(f"{'Cleared the cache' if action == 'clear' else 'Cache'} in {store.cache_folder()}")
    for part, title in store.PARTS.items():
        files, size = store.usage(part)
        print(f"  {title}: {files:,} files, {size / 1e6:,.1f} MB")
