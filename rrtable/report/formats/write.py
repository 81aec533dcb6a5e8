"""Write files whole, or not at all."""

import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from rrtable.errors import FileError


def write_whole(files: Mapping[Any, bytes]) -> None:
    """Write each path's bytes, so that a failure leaves no file half written.

    Every content first goes to a draft beside its target. The drafts replace the targets only when
    all of them have been written. If one cannot be replaced, those before it are put back.
    """
    drafts: list[tuple[Any, Path, Path]] = []
    replaced: list[tuple[Path, Path | None]] = []
    try:
        for path, content in files.items():
            target = Path(os.path.realpath(os.path.expanduser(path)))
            draft = target.parent / f".rrtable-{uuid.uuid4().hex}.tmp"
            drafts.append((path, draft, target))
            if target.is_dir():
                raise IsADirectoryError("it is a folder")
            draft.write_bytes(content)
            if target.is_file():
                shutil.copymode(target, draft)
        for path, draft, target in drafts:  # noqa: B007 (the error names the path)
            is_needed = target.is_file() and draft != drafts[-1][1]
            backup = Path(shutil.copy2(target, draft.with_suffix(".old"))) if is_needed else None
            os.replace(draft, target)
            replaced.append((target, backup))
    except OSError as error:
        for target, backup in reversed(replaced):
            with suppress(OSError):
                if backup:
                    os.replace(backup, target)
                else:
                    target.unlink()
        raise FileError(
            f'Cannot write "{os.fspath(path)}": {error.strerror or error}. Check that the folder '
            "exists, that you may write there, and that no program holds the file open."
        ) from error
    finally:
        for _, draft, _ in drafts:
            for leftover in (draft, draft.with_suffix(".old")):
                with suppress(OSError):
                    leftover.unlink()
