"""Write the synthetic Canada as a project folder."""

import importlib
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

import pandas as pd

from creditstress.errors import InputError, suggestion
from creditstress.sample import blocks as block_package
from creditstress.sample.world import World, simulate

_HEADER = "# A synthetic Canada. Every bank, loan, firm, household and series here is invented."

_SETTINGS = f"""\
{_HEADER}

[project]
name = "Synthetic Canada"
amount_unit = "CAD millions"
synthetic = true  # every output says so
preset = "tr122"  # the variables and models of Technical Report 122; settings here override them

[sample]  # with no end, each new quarter joins the estimation
start = "1997Q3"

[filter]  # the mean stay of a loan in impairment, in quarters; in this world it is 3
lambdas = [1, 2, 3, 4]
headline = 3

[projection]  # lead with the loss model; the paper's ARX is shown beside it
headline_model = "recommended"

[losses]
lgd = 0.45

[losses.lgd_by_segment]
consumer_loans = 0.65
residential_mortgages = 0.15
non_residential_mortgages = 0.3

[[waivers]]  # a warning that has been looked into; it stays on record
check = "returns_on_time"
author = "Model owner"
reason = "The synthetic history does not grow, so its next returns never arrive."
"""


def write_demo(
    folder: str | Path, blocks: Iterable[str] | None = None, through: str | None = None
) -> World:
    """Write creditstress.toml and landing/, replacing an earlier demo's files of the same names.

    `blocks` names modules of `creditstress.sample.blocks`; by default all are written. `through`
    cuts the history at an earlier quarter, and the scenarios then start in the quarter after it.
    """
    folder = Path(folder)
    _refuse_real_project(folder)
    modules = _block_modules(blocks)
    world = simulate(through=through)
    files = _core_files(world)
    for module in modules:
        files |= module.files(world)

    folder.mkdir(parents=True, exist_ok=True)
    settings = "\n\n".join(text.strip() for text in (_SETTINGS, *(m.SETTINGS for m in modules)))
    (folder / "creditstress.toml").write_text(settings + "\n", encoding="utf-8", newline="\n")
    for name, frame in files.items():
        path = folder / "landing" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.to_csv(path, index=False, lineterminator="\n")
    return world


def _refuse_real_project(folder: Path) -> None:
    """Invented data must never replace real settings, or land among real files."""
    settings = folder / "creditstress.toml"
    if settings.is_file() and settings.read_bytes().startswith(_HEADER.encode()):
        return
    if settings.exists() or any(path.is_file() for path in (folder / "landing").rglob("*")):
        raise InputError(
            f"{folder} holds a project that is not the demo. Choose a new or empty folder."
        )


def _block_modules(names: Iterable[str] | None) -> list[ModuleType]:
    known = {module.name for module in pkgutil.iter_modules(block_package.__path__)}
    chosen = sorted(known if names is None else set(names))
    for name in chosen:
        if name not in known:
            raise ValueError(f'The demo has no block "{name}".{suggestion(name, known)}')
    return [importlib.import_module(f"{block_package.__name__}.{name}") for name in chosen]


def _core_files(world: World) -> dict[str, pd.DataFrame]:
    feeds = ("a2", "n3", "rapid2", "anchors", "write_offs", "macro")
    return {f"{feed}/synthetic_{feed}.csv": getattr(world, feed) for feed in feeds} | {
        f"scenarios/{name}.csv": path for name, path in world.scenarios.items()
    }
