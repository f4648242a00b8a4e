"""Bank capital and second-round effects (Technical Report 113, Figures 17 to 19)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress.release import Release
from creditstress.report import bridge
from creditstress.report.blocks import Block, Columns, Details, Listing, Text, choose
from creditstress.report.charts import Band, Chart, Mark, Series, series_by
from creditstress.report.formats import counted, decimals, display, percent, quoted
from creditstress.report.headline import charted_rows, has_rows, headline, rows_of
from creditstress.tables.banks import (
    ALL_BANKS,
    BANK_CAPITAL,
    BANK_SYSTEM_CAPITAL,
    CAPITAL_DISTRIBUTION,
    CAPITAL_DRAWS,
    CAPITAL_RISK,
    CAPITAL_WATERFALL,
    LOSS_BRIDGE,
)

ORDER = 23
TITLE = "Bank capital"
TABLES = (BANK_CAPITAL, BANK_SYSTEM_CAPITAL, CAPITAL_WATERFALL)

_MOST_LINES = 8
_BINS = 40
_STEPS = {
    "opening": "Opening ratio",
    "pre_provision_income": "Income before provisions",
    "at1_coupons": "AT1 coupons",
    "expected_loss_shortfall": "Expected-loss shortfall",
    "risk_weighted_assets": "Risk-weighted assets",
    "solvency_tool": "Solvency assessment",
    "market_losses": "Market prices",
    "first_round": "After the first round",
    "funding_sales": "Sales to meet runs",
    "funding_cost": "Dearer funding",
    "final": "After the second round",
}
_EVER = {
    "ever_below_buffer": "Ever in or below the buffer",
    "ever_below_minimum": "Ever below the minimum",
}
_CHANCES = {
    "below_buffer": "In or below the buffer",
    "below_minimum": "Below the minimum",
    "fire_sale": "Fire sale",
    "run": "Funding run",
    "interbank_default": "Interbank default",
}
_EFFECTS = {"first_round": "First round only", "all": "With second-round effects"}


def blocks(release: Release) -> Iterator[Block]:
    system = charted_rows(release, BANK_SYSTEM_CAPITAL.name)
    tables = {
        table.name: charted_rows(release, table.name)
        for table in (
            BANK_CAPITAL,
            CAPITAL_WATERFALL,
            CAPITAL_DISTRIBUTION,
            CAPITAL_DRAWS,
            CAPITAL_RISK,
            LOSS_BRIDGE,
        )
        if has_rows(release, table.name)
    }

    def view(path: pd.DataFrame) -> Iterator[Block]:
        scenario = path["scenario"].iloc[0]
        own = {name: rows[rows["scenario"] == scenario] for name, rows in tables.items()}
        yield from _scenario(path, own)
        if len(own.get(LOSS_BRIDGE.name, ())):
            yield bridge.listing(own[LOSS_BRIDGE.name], headline(release).amount_unit)

    yield Text(finding(release)[1], "lead")
    yield Text(
        "The CET1 ratio is common equity ÷ risk-weighted assets. "
        "Each bank’s income, provisions, dividends and risk weights follow the scenario, and no "
        "bank raises new capital. Second-round effects rest on assumed behaviour and market depth, "
        "so read them as orders of magnitude."
    )
    yield Columns([[_system_chart(system, "cet1")], [_system_chart(system, "leverage")]])
    yield choose(system, ("scenario",), view)


def finding(release: Release) -> tuple[str, str]:
    system = release.sql(
        "FROM bank_system_capital WHERE scenario = (SELECT scenario FROM bank_system_capital "
        "WHERE net_income IS NOT NULL ORDER BY cet1_ratio, scenario LIMIT 1) ORDER BY quarter"
    )
    sentence = _first_round(system)
    if (risk := rows_of(release, CAPITAL_RISK.name)) is not None:
        said = _second_round if "lowest_cet1_ratio" in risk else _at_the_windows_end
        sentence += f" {said(risk, sentence)}"
    return TITLE, sentence


def _first_round(system: pd.DataFrame) -> str:
    projected = system[system["net_income"].notna()]
    lowest = projected.loc[projected["cet1_ratio"].idxmin()]
    opening = system[system["scenario"] == lowest["scenario"]].iloc[0]
    start = percent(opening["cet1_ratio"])
    if lowest["cet1_ratio"] >= opening["cet1_ratio"]:
        return f"The banks’ combined CET1 ratio, {start}, falls below that in no scenario."
    return (
        f"In {quoted(lowest['scenario'])}, the banks’ combined CET1 ratio goes from {start} to a "
        f"low of {percent(lowest['cet1_ratio'])} in {lowest['quarter']}, against a minimum of "
        f"{percent(lowest['cet1_minimum'])}."
    )


def _worst(risk: pd.DataFrame, ratio: str, breach: str, said: str) -> tuple[pd.Series, str, str]:
    """The worst scenario's row, its name unless already `said`, and how many draws breach."""
    combined, banks = risk[risk["bank"] == ALL_BANKS], risk[risk["bank"] != ALL_BANKS]
    worst = combined.sort_values([ratio, breach], ascending=[True, False]).iloc[0]
    below = _chance(worst[breach]) if worst[breach] else "none"
    elsewhere = "" if quoted(worst["scenario"]) in said else f" in {quoted(worst['scenario'])}"
    weakest = banks.loc[banks["scenario"] == worst["scenario"], breach].max()
    alone = f"; the weakest bank’s, in {_chance(weakest)}" * bool(weakest > worst[breach])
    return worst, elsewhere, f"{below} of the draws{alone}"


def _second_round(risk: pd.DataFrame, said: str) -> str:
    worst, elsewhere, draws = _worst(risk, "lowest_cet1_ratio", "ever_below_minimum", said)
    return (
        f"With second-round effects the low is {percent(worst['lowest_cet1_ratio'])}{elsewhere}. "
        f"The ratio is below the minimum at some time in {draws}."
    )


def _at_the_windows_end(risk: pd.DataFrame, said: str) -> str:
    """For a release of format 1, whose draws have no quarterly path."""
    worst, elsewhere, draws = _worst(risk, "mean_cet1_ratio", "below_minimum", said)
    return (
        f"With market prices and second-round effects it averages "
        f"{percent(worst['mean_cet1_ratio'])} in {worst['quarter']}{elsewhere}, and "
        f"is below the minimum in {draws}."
    )


def _chance(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _thresholds(system: pd.DataFrame, ratio: str) -> list[Mark]:
    rules = system.drop_duplicates("quarter").sort_values("quarter")
    quarter = rules["quarter"]
    marks: list[Mark] = [
        Series("Top of the buffer", quarter, rules[f"{ratio}_buffer"], "dashed", "grey"),
        Series("Minimum", quarter, rules[f"{ratio}_minimum"], "dashed", "ink"),
    ]
    if ratio == "cet1" and (rules["cet1_expected"] > rules["cet1_buffer"]).any():
        name = "With the stability buffer"
        marks.insert(0, Series(name, quarter, rules["cet1_expected"], "dotted", "grey"))
    return marks


def _system_chart(system: pd.DataFrame, ratio: str) -> Chart:
    marks = [*series_by(system, "scenario", f"{ratio}_ratio"), *_thresholds(system, ratio)]
    return Chart(f"{display(ratio)} ratio of all banks together", "%", marks)


def _scenario(system: pd.DataFrame, own: dict[str, pd.DataFrame]) -> Iterator[Block]:
    capital, waterfall = own[BANK_CAPITAL.name], own[CAPITAL_WATERFALL.name]
    yield Columns(
        [[_bank_chart(capital, system)], [_waterfall(waterfall[waterfall["bank"] == ALL_BANKS])]]
    )
    if CAPITAL_RISK.name in own:
        percentiles = own[CAPITAL_DISTRIBUTION.name]
        combined = percentiles[percentiles["bank"] == ALL_BANKS]
        last = combined["quarter"].iloc[0]
        yield Columns([[_histogram(own[CAPITAL_DRAWS.name], last)], [_tail(combined)]])
    listings = [_lows(capital, system)]
    if CAPITAL_RISK.name in own:
        listings.append(_risks(own[CAPITAL_RISK.name]))
    count = capital["bank"].nunique()
    yield from listings if count <= _MOST_LINES else [Details(counted(count, "bank"), listings)]


def _bank_chart(capital: pd.DataFrame, system: pd.DataFrame) -> Chart:
    marks: list[Mark] = [*series_by(capital, "bank", "cet1_ratio")]
    if len(marks) > _MOST_LINES:
        ratios, quarter = capital.groupby("quarter")["cet1_ratio"], system["quarter"]
        marks = [
            Series("Median bank", quarter, ratios.median(), "bold", "blue"),
            Band("Middle 80% of banks", quarter, ratios.quantile(0.1), ratios.quantile(0.9)),
            Series("Weakest bank", quarter, ratios.min(), "solid", "red"),
        ]
    marks += _thresholds(system, "cet1")
    return Chart("CET1 ratio by bank", "%", marks, from_zero=False)


def _waterfall(steps: pd.DataFrame) -> Chart:
    names = [_STEPS.get(step, display(step)) for step in steps["step"]]
    value, level = steps["value"], steps["kind"] == "level"
    moves = value.where(~level, 0)
    start = (value.iloc[0] + moves.cumsum() - moves).where(~level, 0)
    bars = {
        "Ratio": (level, "blue"),
        "Raises it": (~level & (value > 0), "green"),
        "Lowers it": (~level & (value <= 0), "red"),
    }
    return Chart(
        f"What moves the CET1 ratio of all banks, to {steps['quarter'].iloc[0]}",
        "%",
        [
            Series(name, names, value.round(6).where(chosen), "bars", colour, base=start)
            for name, (chosen, colour) in bars.items()
        ],
        note="After Figure 17 of Technical Report 113. Steps past the solvency assessment are "
        "means over the draws.",
        stacked=True,
        horizontal=True,
    )


def _histogram(draws: pd.DataFrame, quarter: str) -> Chart:
    first, final = draws["cet1_ratio_first_round"], draws["cet1_ratio"]
    low, high = final.quantile(0.005), first.max()
    edges = np.linspace(low, max(high, low + 1e-4), _BINS + 1)
    centres = 100 * (edges[:-1] + edges[1:]) / 2
    shares = [np.histogram(r.clip(lower=low), edges)[0] / len(r) for r in (first, final)]
    return Chart(
        f"Distribution of that ratio in {quarter}",
        "% of draws",
        [
            Series(_EFFECTS["first_round"], centres, shares[0], "bars", "sky"),
            Series(_EFFECTS["all"], centres, shares[1], "solid", "red"),
        ],
        note=f"After Figures 18 and 19, from {len(draws):,} draws of credit losses. The first bar "
        "also holds all lower ratios.",
        x_title="CET1 ratio, %",
    )


def _tail(percentiles: pd.DataFrame) -> Chart:
    worst = percentiles[percentiles["percentile"] <= 10]
    marks = [
        Series(name, rows["percentile"], rows["cet1_ratio"], "solid", colour)
        for (effects, name), colour in zip(_EFFECTS.items(), ("sky", "red"), strict=True)
        for rows in [worst[worst["effects"] == effects]]
    ]
    return Chart("The same ratio in the worst 10% of draws", "%", marks, x_title="Percentile")


def _lows(capital: pd.DataFrame, system: pd.DataFrame) -> Listing:
    rows = [
        {
            "Bank": bank,
            "Opening CET1": path["cet1_ratio"].iloc[0],
            "Lowest CET1": path["cet1_ratio"].min(),
            "Reached in": path.at[path["cet1_ratio"].idxmin(), "quarter"],
            "Final CET1": path["cet1_ratio"].iloc[-1],
            "Lowest leverage": path["leverage_ratio"].min(),
            "Quarters with payouts limited": limited,
        }
        for bank, path, limited in [
            *((b, own, own["payout_limited"].sum()) for b, own in capital.groupby("bank")),
            (ALL_BANKS, system, np.nan),
        ]
    ]
    table = pd.DataFrame(rows)
    formats = dict.fromkeys(table.columns, percent) | {table.columns[-1]: decimals(0)}
    return Listing("Capital in the solvency assessment", table, formats, total=True)


def _risks(risk: pd.DataFrame) -> Listing:
    ratios = {"lowest_cet1_ratio": "Lowest CET1", "mean_cet1_ratio": "Mean CET1"}
    last, ever = risk["quarter"].iloc[0], "lowest_cet1_ratio" in risk
    # A figure over the whole horizon takes the place of the same at the window's end.
    hidden = ("mean_cet1_ratio", "below_buffer", "below_minimum") if ever else ()
    named = {"bank": "Bank", **ratios, **_EVER, **_CHANCES}
    headings = {name: text for name, text in named.items() if name in risk and name not in hidden}
    ordered = risk.sort_values("bank", key=lambda bank: bank == ALL_BANKS, kind="stable")
    return Listing(
        "Chances with second-round effects",
        ordered[list(headings)].rename(columns=headings),
        {text: percent if name in ratios else _chance for name, text in headings.items()},
        note=f"{'Sales, runs and defaults are those' if ever else 'All are'} by {last}. In the "
        "last row, a sale, run or default is that of any bank.",
        total=True,
    )
