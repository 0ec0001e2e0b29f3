"""A folder with one subfolder of audio per label. It takes any such folder, so it loads last."""

from pathlib import Path

from harness import Dataset, Event, InputError, Skip, audio_files, reader


@reader(fallback=True)
def folders(path: Path) -> Dataset | None:
    """One subfolder of audio per label. Each file is an event; there are no patient ids."""
    for table in path.glob("[Mm]anifest.*"):
        raise InputError(
            f"{path} holds a manifest. Give {table} as DATA, so that its patients count."
        )
    files = audio_files(path)
    events = [Event(f, f.relative_to(path).parts[0]) for f in files if f.parent != path]
    loose = [
        Skip(str(f), "audio outside any label's folder; move it into one")
        for f in files
        if f.parent == path
    ]
    return Dataset(events, path.resolve().name, loose) if events else None
