"""Reading one block ahead, so that the stages of reading a large file share the cores."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Block = TypeVar("Block")


def ahead(blocks: Iterable[Block]) -> Iterator[Block]:
    """`blocks`, the next being made in another thread while the last is used."""
    remaining = iter(blocks)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, remaining, None)
        while (block := coming.result()) is not None:
            coming = reader.submit(next, remaining, None)
            yield block
