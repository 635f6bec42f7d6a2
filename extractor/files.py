"""Writing outputs so that nothing is lost: all of them or none, and never over an input."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from extractor.errors import InputError


def write_files(contents: Mapping[Path, str | bytes], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Write every file beside its place, then move them all in. A failure leaves earlier outputs whole."""
    check_writable(contents, inputs)
    staged: dict[Path, Path] = {}
    created: list[Path] = []
    path = Path()
    try:
        for path, content in contents.items():
            created += [folder for folder in reversed(path.parents) if not folder.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{secrets.token_hex(6)}.part")
            with staged[path].open("xb") as stream:
                stream.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
        for path, temporary in staged.items():
            os.replace(temporary, path)
    except BaseException as error:
        _discard(staged.values(), created)
        if isinstance(error, OSError):
            raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from error
        raise


def check_writable(paths: Iterable[Path], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Refuse outputs that cannot or must not be written; cheap enough to call before long work."""
    sources = [source for source in inputs if os.path.exists(source)]
    for path in paths:
        if os.path.isdir(path):
            raise InputError(f"{path}: is a folder, so no file of that name can be written.")
        if os.path.exists(path) and any(os.path.samefile(path, source) for source in sources):
            raise InputError(f"{path}: is an input, and would be overwritten. Choose another output.")
        folder = next((parent for parent in path.parents if os.path.exists(parent)), path.parent)
        if not os.path.isdir(folder):
            raise InputError(f"{folder}: is a file, so it cannot be the output folder.")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"{folder}: this folder cannot be written to. Choose another output.")


def _discard(temporaries: Iterable[Path], folders: list[Path]) -> None:
    for temporary in temporaries:
        with contextlib.suppress(OSError):
            temporary.unlink()
    for folder in reversed(folders):
        with contextlib.suppress(OSError):
            folder.rmdir()
