"""A download on its way into landing/: read as its feed, and never at the cost of history."""

import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from creditstress import quarters
from creditstress.errors import CreditStressError
from creditstress.landed import LandedFile
from creditstress.readers.feed import read_feed
from creditstress.settings.reading import Source
from creditstress.tables.feeds import MACRO
from creditstress.tables.schema import Table

_DATED_LINE = re.compile(rb'"?(\d{4}-\d\d-\d\d)"?,(.*)')


class DownloadError(CreditStressError):
    """One series could not be downloaded."""


@dataclass(frozen=True)
class Destination:
    """The feed that receives a file, and what a refresh would read it with."""

    feed: Table = MACRO
    sources: tuple[Source, ...] = ()
    amount_unit: str = "dollars"
    layouts: tuple[LandedFile, ...] = ()

    def read(self, name: str, path: Path) -> tuple[pd.DataFrame, list[str]]:
        """The rows and the errors. A loan stock may be yet to come, so ones stand in for it."""
        span = quarters.span("1800Q1", "2199Q4")
        stocks = {source.loan_stock for source in self.sources if source.loan_stock}
        ones = [pd.DataFrame({"quarter": span, "series": name, "value": 1.0}) for name in stocks]
        rows, notes = read_feed(
            LandedFile(name, "", path),
            self.feed,
            tuple(source for source in self.sources if source.feed == self.feed.name),
            self.amount_unit,
            layouts=self.layouts,
            macro=MACRO.stack(ones),
        )
        return rows, list(notes.loc[notes["level"] == "error", "message"])


def _observations(data: bytes) -> dict[bytes, list[float | bytes]]:
    """By date, the other cells of each line that starts with one."""

    def value(cell: bytes) -> float | bytes:
        try:
            return float(cell.strip(b'"'))
        except ValueError:
            return cell.strip(b'".')

    lines = filter(None, map(_DATED_LINE.match, data.splitlines()))
    return {line[1]: [value(cell) for cell in line[2].split(b",")] for line in lines}


def with_earlier_history(old: bytes, new: bytes) -> bytes:
    """`new`, preceded by the older lines of `old` if the service has only cut them off.

    That is so when the two agree on the earlier half of the dates that they share. A series that
    was rebased, or revised throughout, does not continue its old values.
    """
    before, now = _observations(old), _observations(new)
    shared = sorted(before.keys() & now.keys())
    if not shared or any(before[day] != now[day] for day in shared[: (len(shared) + 1) // 2]):
        return new
    first, lines = min(now), new.splitlines(keepends=True)
    at = next(number for number, line in enumerate(lines) if _DATED_LINE.match(line))
    ending = b"\r\n" if lines[0].endswith(b"\r\n") else b"\n"
    dated = filter(None, map(_DATED_LINE.match, old.splitlines()))
    earlier = [line[0] + ending for line in dated if line[1] < first]
    return b"".join([*lines[:at], *earlier, *lines[at:]])


def _require_nothing_lost(old: pd.DataFrame, new: pd.DataFrame, feed: Table) -> None:
    key = list(feed.key)
    lost = old[~pd.MultiIndex.from_frame(old[key]).isin(pd.MultiIndex.from_frame(new[key]))]
    if lost.empty:
        return
    period = next((name for name in ("quarter", "month", "year") if name in key), key[0])
    raise DownloadError(
        f"What arrived lacks {len(lost):,} of the {len(old):,} values that the file has, from "
        f"{lost[period].min()} to {lost[period].max()}, and cannot be joined to them. To take it "
        "all the same, move the file out of landing/ and fetch again."
    )


def land(data: bytes, name: str, project: Path, destination: Destination) -> str:
    """Save `data` under `name`, and say what became of that file."""
    target = project / name
    # Beside its target, not in a temporary folder, it has the permissions that colleagues expect.
    arrived = target.with_name(f".fetch-{os.getpid()}")
    try:
        old = target.read_bytes() if target.exists() else None
        whole = data if old is None else with_earlier_history(old, data)
        if whole == old:
            return "unchanged"
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            arrived.write_bytes(whole)
            rows, errors = destination.read(name, arrived)
            if errors or rows.empty:
                cause = errors[0] if errors else "It has no value for any whole period."
                raise DownloadError(f"What arrived cannot be used: {cause}")
            if old is not None:
                _require_nothing_lost(destination.read(name, target)[0], rows, destination.feed)
                arrived.chmod(stat.S_IMODE(arrived.stat().st_mode | target.stat().st_mode))
            arrived.replace(target)
        finally:
            arrived.unlink(missing_ok=True)
    except OSError as error:
        raise DownloadError(f"It cannot be saved ({error.strerror}).") from None
    if old is None:
        return "new"
    return "updated" if whole == data else "updated, keeping the history that is no longer served"
