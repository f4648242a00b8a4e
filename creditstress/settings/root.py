"""The whole of creditstress.toml."""

from typing import Annotated, Literal

from pydantic import Field

from creditstress.settings.banks import BanksBlock
from creditstress.settings.base import Section
from creditstress.settings.cdm import CdmBlock
from creditstress.settings.execution import ExecutionBlock
from creditstress.settings.firms import FirmsBlock
from creditstress.settings.households import HouseholdsBlock
from creditstress.settings.intake import IntakeBlock
from creditstress.settings.literature import LiteratureBlock
from creditstress.settings.losses import LossModelBlock
from creditstress.settings.reading import ReadingBlock
from creditstress.settings.scenarios import ScenariosBlock
from creditstress.settings.short_form import ShortFormBlock
from creditstress.settings.validation import ValidationBlock


class ProjectSettings(Section):
    name: str = "Credit stress test"
    """The title of reports."""
    amount_unit: str = "dollars"
    """The unit of every amount, such as `CAD millions`."""
    synthetic: bool = False
    """The data are made up. Every output then says so."""
    proxy_note: str | None = None
    """What in the data stands in for something else. Every report repeats it."""
    seed: Annotated[int, Field(ge=0, lt=2**128)] = 122
    """The seed of every random draw."""
    corporate_model: bool = True
    """Set it to false in a project that runs only the blocks for banks, households or firms."""
    preset: Literal["tr122", "none"] | None = None
    """`tr122` lays the paper's variables and models under yours; the default without variables."""


class ProjectBlock(Section):
    project: ProjectSettings = ProjectSettings()
    """The project as a whole."""


# Fields are listed from the last base to the first, which is the order of the reference.
class Settings(
    ExecutionBlock,
    FirmsBlock,
    HouseholdsBlock,
    ScenariosBlock,
    ShortFormBlock,
    BanksBlock,
    LiteratureBlock,
    ValidationBlock,
    ReadingBlock,
    IntakeBlock,
    LossModelBlock,
    CdmBlock,
    ProjectBlock,
):
    """Every setting of a project, with defaults filled in."""
