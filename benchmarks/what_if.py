"""A change on the what-if page, and the command, against importing Dagster, pandas and DuckDB.

python -m benchmarks.what_if [DIR] times a refreshed project, and by default the demo.
"""

import http.client
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks.refresh import relative, seconds
from benchmarks.timing import CREDITSTRESS, cost


def ask(address: str, path: str) -> bytes:
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request("GET", path)
    response = connection.getresponse()
    body = response.read()
    connection.close()
    if response.status != 200:
        sys.exit(body.decode())
    return body


def one_change(address: str, depths: Iterator[float]) -> float:
    """From the request to the figures and charts. No depth is asked for twice."""
    began = time.perf_counter()
    answer = json.loads(ask(address, f"/results?depth={next(depths):.2f}"))
    if "Lowest" not in answer["html"]:
        sys.exit("The page shows no capital. Time a project that has banks.")
    return time.perf_counter() - began


def results(project: Path, scratch: Path) -> Iterator[bool]:
    file = scratch / "deeper.csv"
    with subprocess.Popen([*CREDITSTRESS, "explore", project], stdout=subprocess.PIPE) as server:
        try:
            address = server.stdout.readline().decode().strip()
            ask(address, "/checked")  # as opening the page does
            change = partial(one_change, address, itertools.count(1.05, 0.05))
            yield relative("a change on the page, to capital", change, 0.5)
            file.write_bytes(ask(address, "/scenario?depth=1.2"))
        finally:
            server.terminate()
    yield relative("what-if", partial(seconds, "what-if", project, file), 2.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        project = Path(sys.argv[1]) if sys.argv[1:] else Path(temporary, "demo")
        if not sys.argv[1:]:
            cost(*CREDITSTRESS, "demo", project)
        sys.exit(not all(list(results(project, Path(temporary)))))
