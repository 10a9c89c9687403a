"""`make released`: run the code of the chapters, as readers downloaded them, on today's library."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

CHAPTERS = sorted((Path(__file__).parent / "chapters").glob("*.ipynb"))


def runs(path):
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            nbformat.read(path, 4), timeout=3600, extra_arguments=["--log-level=ERROR"]
        )
        try:
            client.execute(cwd=folder)
        except CellExecutionError as error:
            print(f"FAILED {path.name}\n{error}", flush=True)
            return False
    print(f"ran {path.name}", flush=True)
    return True


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(runs, CHAPTERS))
    print(f"{sum(results)} of {len(results)} released chapters run")
    sys.exit(not (results and all(results)))
