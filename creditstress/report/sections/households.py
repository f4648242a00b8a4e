"""Household arrears and indebtedness (Technical Report 113, §3.1)."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Details, Listing, Text
from creditstress.report.charts import Chart, Panels, series_by
from creditstress.report.formats import display, number, percent
from creditstress.report.headline import charted_rows, headline_scenario
from creditstress.tables.households import HOUSEHOLD_ARREARS, HOUSEHOLD_VULNERABILITY

ORDER = 65
TITLE = "Households"
TABLES = (HOUSEHOLD_ARREARS, HOUSEHOLD_VULNERABILITY)

_SEGMENTS = ("residential_mortgages", "consumer_loans")


def blocks(release: Release) -> Iterator[Block]:
    arrears = charted_rows(release, HOUSEHOLD_ARREARS.name)
    vulnerability = charted_rows(release, HOUSEHOLD_VULNERABILITY.name)
    settings = release.manifest["settings"]["households"]
    peaks = _peaks(arrears)
    yield Text(_finding(release, peaks), "lead")
    yield Text(
        "Surveyed households are followed through each scenario. One that cannot cover its debt "
        "payments from income, savings, credit lines or its home misses them, and is in arrears "
        f"after {settings['arrears_months']:g} months. Job losses are drawn at random, so the "
        "paths carry sampling error."
    )
    yield Panels(
        "Share of balances in arrears",
        [
            _chart(display(name), arrears[arrears.segment == name], "arrears_rate")
            for name in _SEGMENTS
        ],
        note=" ".join(
            _level_note(name, arrears, settings["observed_arrears"]) for name in _SEGMENTS
        ),
    )
    measures = {
        "high_debt_to_income": f"Debt of {settings['high_debt_to_income']:g} times income or more",
        "high_debt_service": f"Payments of {settings['high_debt_service']:.0%} of income or more",
    }
    yield Panels(
        "Highly indebted households",
        [_chart(title, vulnerability, name) for name, title in measures.items()],
        note="Shares of households with debt. Income is before tax and falls with a job loss. "
        "Payments follow interest rates, so they can ease in a recession in which rates are cut.",
    )
    start = vulnerability.iloc[0]
    if pd.notna(start.late_in_survey):
        yield Text(
            f"Before any scaling, {percent(start.late_in_past_year)} of simulated households were "
            f"in arrears in the year before the scenario. In the survey, "
            f"{percent(start.late_in_survey)} say that they were."
        )
    yield Details("Peak arrears by scenario", [_listing(peaks)])


def finding(release: Release) -> tuple[str, str]:
    return TITLE, _finding(release, _peaks(charted_rows(release, HOUSEHOLD_ARREARS.name)))


def _chart(title: str, rows: pd.DataFrame, column: str) -> Chart:
    return Chart(title, "%", series_by(rows, "scenario", column))


def _peaks(arrears: pd.DataFrame) -> pd.DataFrame:
    """For each scenario and segment, its highest arrears after the starting quarter."""
    paths = arrears.groupby(["scenario", "segment"])
    later = arrears.assign(start=paths.arrears_rate.transform("first"))[paths.cumcount() > 0]
    return later.loc[later.groupby(["scenario", "segment"]).arrears_rate.idxmax()]


def _finding(release: Release, peaks: pd.DataFrame) -> str:
    """For the headline scenario, or else the one with the most arrears."""
    totals, chosen = peaks.groupby("scenario").arrears_rate.sum(), headline_scenario(release)
    worst = chosen if chosen and chosen in totals else totals.idxmax()
    rows = peaks[peaks.scenario == worst].set_index("segment")
    mortgages, consumer = (rows.loc[name] for name in _SEGMENTS)
    return (
        f"In “{display(worst)}”, mortgage arrears go from {percent(mortgages.start)} to a peak of "
        f"{percent(mortgages.arrears_rate)} in {mortgages.quarter}, and consumer arrears from "
        f"{percent(consumer.start)} to {percent(consumer.arrears_rate)}."
    )


def _level_note(segment: str, arrears: pd.DataFrame, observed: dict[str, float]) -> str:
    if segment not in observed:
        return f"{display(segment)} are not scaled to an observed rate."
    scales = arrears.scale[arrears.segment == segment]
    factor = " to ".join(dict.fromkeys(number(value, 2) for value in (scales.min(), scales.max())))
    return f"{display(segment)} are scaled by {factor} to start at the observed rate."


def _listing(peaks: pd.DataFrame) -> Listing:
    rows = pd.DataFrame(
        {
            "Scenario": peaks.scenario.map(display),
            "Debt": peaks.segment.map(display),
            "At the start": peaks.start,
            "Peak": peaks.arrears_rate,
            "Reached in": peaks.quarter,
        }
    )
    return Listing("Share of balances in arrears", rows, percent)
