"""Settings of reading files and deriving series."""

import io
import re
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from creditstress.formulas import evaluation_order, in_dependency_order, parse
from creditstress.settings.base import Naming, Quarter, ScenarioName, Section, SeriesName, Text


def _text_encoding(name: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except LookupError:
        raise ValueError(f'"{name}" is not an encoding; "cp1252" and "utf-16" are') from None
    return name


def _formula(text: str) -> str:
    parse(text)
    return text


Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][\w.-]{0,99}$")]
DerivedName = Annotated[Text, Naming("series", defines=True)]
Names = Text | Annotated[tuple[Text, ...], Field(min_length=1)]


class Source(Section):
    feed: Text
    """The folder under landing/, such as `a2` or `macro`."""
    files: Text | None = None
    """A name or a pattern such as `rbc_*.xlsx`. Default: the files that no other source names."""
    sheet: Text | None = None
    """The sheet, or the member of an archive; a pattern may be used. Default: all with data."""
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    """The text encoding, for a file in neither Unicode nor a Western code page."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file whose numbers do not show it."""
    date_order: Literal["dmy", "mdy", "ymd", "ym", "yq"] | None = None
    """The parts of a date such as 03/04/24; or whether 202403 is a month (`ym`) or a quarter."""
    first_year: Annotated[int, Field(ge=1800, le=2100)] | None = None
    """Two-digit years lie in the hundred years that start with this one. Default: 1950."""
    day_numbers: Literal["excel", "excel_1904", "stata", "sas", "unix"] | None = None
    """Whose count of days a date such as 21549 is. R counts as `unix` does."""
    hidden_rows: Literal["read", "skip"] | None = None
    """For rows that Excel hides. Default: read those of time series and warn; refuse others."""
    scaled_numbers: Literal["stored", "shown"] | None = None
    """Which to take where an Excel format shows 1,234,000 as 1,234. Default: refuse the file."""
    missing: tuple[str, ...] = ()
    """Further cell contents that mean "no value"."""
    columns: dict[str, Names] = {}
    """Our column's name in the file. Several names are added up, as for arrears buckets."""
    ignore: tuple[Text, ...] = ()
    """Columns of the file, by name or pattern, that are left unread without a warning."""
    totals: tuple[Text, ...] | None = None
    """The labels whose rows are totals of others, and are left out. Default: found by adding up."""
    constants: dict[str, Text] = {}
    """Columns that the file lacks. `{file}` and `{sheet}` stand for those names."""
    where: dict[str, Names] = {}
    """Read only the rows in which the file's column has this value, or one of these."""
    sum_over: tuple[Text, ...] = ()
    """Columns of the file that split an amount into parts to be added, such as residency."""
    start: Quarter | None = None
    """Leave out earlier quarters."""
    end: Quarter | None = None
    """Leave out later quarters."""
    unit: Literal["units", "dollars", "thousands", "millions", "billions"] | None = None
    """The file's amounts are in this unit, and are converted to the project's."""
    rate_unit: Literal["fraction", "percent", "basis_points"] | None = None
    """The unit of the file's PDs and ratios. Default: `fraction`."""
    pd_horizon: Literal["quarter", "year"] | None = None
    """The horizon of the file's PDs. Default: `quarter` for anchors and `year` for RAPID2."""
    charge_off_lgd: Annotated[float, Field(gt=0, le=1)] | None = None
    """The anchors are annualised charge-off rates: PD = max(rate, 0) ÷ 4 ÷ this LGD."""
    trust_units: bool = False
    """The units are right, even where a value looks 100 or 1,000 times too large or too small."""
    fiscal_year_end: Annotated[int, Field(ge=1, le=12)] | None = None
    """The file's quarters are fiscal, of a year that ends in this month (10 for October)."""
    loan_stock: Text | None = None
    """The macro series that gives `total_loans`, for a file that has only `impaired_ratio`."""
    labels: dict[str, str] = {}
    """For an industry, product or segment in the file, what it is part of; "" leaves it out."""
    industry_codes: Literal["sic", "naics", "us_naics"] | None = None
    """The industry column holds codes of the 1980 Canadian SIC, or of Canadian or US NAICS."""
    concordance: Text | None = None
    """A table in landing/layouts/ (`code, industry`) that overrides the built-in concordance."""
    address_map: Text | None = None
    """A table in landing/layouts/ that says what each data point address holds."""
    arrears_days: Annotated[int, Field(ge=1, le=3650)] = 90
    """An address map's arrears buckets count as non-performing from this many days."""
    unreported: Literal["missing", "zero"] = "missing"
    """What an amount is when a filing has none of its data points."""
    layout: Text | None = None
    """A file in landing/layouts/ that describes fixed-width records."""
    repeated_facilities: Literal["refuse", "count_once"] | None = None
    """For a RAPID2 loan on several rows. Default: `count_once` with a layout, else `refuse`."""
    series: dict[Text, Text] = {}
    """The series to take: our name (in a loan feed, our column) and the file's. Default: all."""
    frequency: Literal["daily", "weekly", "monthly", "quarterly"] | None = None
    """The series' frequency, for a file whose dates do not show it."""
    aggregate: Literal["mean", "last", "sum", "max", "min"] = "mean"
    """How daily, weekly and monthly values become a quarter's."""
    interpolate: bool = False
    """Fill a single missing month with the mean of its neighbours, and warn."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        if self.concordance and not self.industry_codes:
            raise ValueError("a concordance needs industry_codes, to say which system it changes")
        if self.charge_off_lgd and self.pd_horizon:
            raise ValueError("give charge_off_lgd or pd_horizon, not both")
        if both := sorted(set(self.columns) & set(self.constants)):
            raise ValueError(f"{both[0]} is under both columns and constants")
        return self


class Deviation(Section):
    baseline: ScenarioName
    """The scenario that it deviates from."""
    percent: tuple[SeriesName, ...] = ()
    """Series whose deviation is in per cent of the baseline. The others' is added to it."""


def deviation_order(deviations: Mapping[str, Deviation]) -> list[str]:
    """The scenarios, each after its baseline."""
    baselines = {scenario: [deviation.baseline] for scenario, deviation in deviations.items()}
    return in_dependency_order(baselines, "a scenario may not deviate from itself")


class Download(Section):
    service: Literal["fred", "valet", "statcan"]
    """FRED, the Bank of Canada's Valet, or Statistics Canada's Web Data Service."""
    series: Name
    """Its code there. Statistics Canada takes a vector (`v2062815`) or a table (`36-10-0104`)."""
    feed: Name = "macro"
    """The folder under landing/ that receives it."""
    server: Annotated[str, StringConstraints(pattern=r"^https?://[^\s?#]+$")] | None = None
    """The address of a mirror, used in place of the service's own."""

    @model_validator(mode="after")
    def _known_code(self) -> Self:
        code = r"[vV]\d+|\d\d-?\d\d-?\d{4}(-?\d\d)?"
        if self.service == "statcan" and not re.fullmatch(code, self.series):
            raise ValueError("series must be a vector, as v2062815, or a table, as 36-10-0104")
        return self


class ReadingBlock(Section):
    sources: tuple[Source, ...] = ()
    """How to read files that are not in the plain form. A file is read once for each match."""
    derived: dict[DerivedName, Annotated[str, AfterValidator(_formula)]] = {}
    """Series computed from others, such as `term_premium = "yield_5y - tbill_6m"`."""
    deviations: dict[ScenarioName, Deviation] = {}
    """The scenarios whose files hold deviations from another scenario, and not levels."""
    downloads: tuple[Download, ...] = ()
    """The public series that `creditstress fetch` downloads. Nothing else uses the network."""

    @model_validator(mode="after")
    def _no_circles(self) -> Self:
        evaluation_order(self.derived)
        deviation_order(self.deviations)
        return self
