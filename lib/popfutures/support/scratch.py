"""Hidden folders for unfinished files. Those of a run that was killed go with the next run."""

import contextlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

_PREFIX = ".partial-"
_OURS = re.compile(rf"{re.escape(_PREFIX)}[a-z0-9_]{{8}}")


@contextlib.contextmanager
def _held(folder: Path, wait: bool) -> Iterator[bool]:
    """Hold a folder until the block or the process ends. Yields whether that was possible."""
    with contextlib.ExitStack() as stack:
        try:
            if sys.platform == "win32":  # it has no locks on folders, so none is thought abandoned
                raise OSError
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            held = True
        except OSError:
            held = False
        yield held


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new hidden folder in `parent`, and remove it afterwards."""
    with contextlib.ExitStack() as stack:
        with _held(parent, wait=True):  # or another run could take ours for abandoned
            for other in parent.glob(f"{_PREFIX}*"):
                with _held(other, wait=False) as abandoned:
                    if abandoned and _OURS.fullmatch(other.name):
                        shutil.rmtree(other, ignore_errors=True)
            folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
            stack.enter_context(_held(folder, wait=False))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder
