"""Bank capital by the short form."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report import bridge
from creditstress.report.blocks import Block, Columns, Details, Listing, Text, choose
from creditstress.report.charts import Band, Chart, Mark, Series, series_by
from creditstress.report.formats import counted, percent, quoted
from creditstress.report.headline import charted_rows, headline
from creditstress.tables.banks import ALL_BANKS, LOSS_BRIDGE
from creditstress.tables.short_form import SHORT_FORM_CAPITAL, SHORT_FORM_SYSTEM_CAPITAL

ORDER = 23
TITLE = "Bank capital"
TABLES = (SHORT_FORM_CAPITAL, SHORT_FORM_SYSTEM_CAPITAL, LOSS_BRIDGE)

_MOST_LINES, _MOST_ROWS = 10, 20
_NAMES = {"cet1": "CET1", "tier1": "tier 1"}
_FLOWS = {
    "pre_provision_income": "Income before provisions",
    "write_offs": "Write-offs",
    "provisions": "Provisions",
    "pre_tax_income": "Income before tax",
    "dividends": "Dividends",
}


def _kind(system: pd.DataFrame) -> str:
    """CET1 if every bank has it in these scenarios, and otherwise tier 1."""
    return "cet1" if system["cet1"].notna().all() else "tier1"


def finding(release: Release) -> tuple[str, str]:
    """Scenarios may open on different capital, so the worst is the one with the largest fall."""
    found, capital = [], charted_rows(release, SHORT_FORM_CAPITAL.name).dropna(subset="net_income")
    for name, path in charted_rows(release, SHORT_FORM_SYSTEM_CAPITAL.name).groupby("scenario"):
        kind = _kind(path)
        ratios = path[f"{kind}_ratio"]
        low = path.loc[ratios.iloc[1:].idxmin()]
        sentence = (
            f"In {quoted(str(name))}, the banks’ combined {_NAMES[kind]} ratio goes from "
            f"{percent(ratios.iloc[0])} to a low of {percent(low[f'{kind}_ratio'])} in "
            f"{low['quarter']}, against a minimum of {percent(low[f'{kind}_minimum'])}."
        )
        own = capital[capital["scenario"] == name]
        least = own["quarter"].map(path.set_index("quarter")[f"{kind}_minimum"])
        if count := own.loc[own[f"{kind}_ratio"] < least, "bank"].nunique():
            sentence += f" The minimum is breached by {counted(count, 'bank')}."
        found.append((low[f"{kind}_ratio"] - ratios.iloc[0], sentence))
    sentence = min(found)[1]
    if not release.manifest["settings"]["short_form"]["shocks"]:
        sentence += " Market losses and rising risk weights are not counted."
    return TITLE, sentence


def blocks(release: Release) -> Iterator[Block]:
    capital, system, steps = (charted_rows(release, table.name) for table in TABLES)
    unit = headline(release).amount_unit

    def view(path: pd.DataFrame) -> Iterator[Block]:
        scenario, kind = path["scenario"].iloc[0], _kind(path)
        banks = capital[capital["scenario"] == scenario]
        yield Columns([[_ratios(banks, path, kind)], [_waterfall(path, kind)]])
        listing, count = _by_bank(banks, path, kind), banks["bank"].nunique()
        yield listing if count <= _MOST_ROWS else Details(counted(count, "bank"), [listing])
        yield bridge.listing(steps[steps["scenario"] == scenario], unit)

    yield Text(finding(release)[1], "lead")
    yield Text(
        "This is the short form, from each bank’s loans, income, capital and risk-weighted assets. "
        "Income follows credit spreads and interest rates, and provisions follow the headline "
        "model’s losses. Loans stay constant and no bank raises capital. Trading losses and higher "
        "risk weights enter only where the settings add them, so a supervisor’s full test would "
        "show a larger fall."
    )
    if len(system):
        yield choose(system, ("scenario",), view)


def _ratios(banks: pd.DataFrame, system: pd.DataFrame, kind: str) -> Chart:
    ratio, quarter = f"{kind}_ratio", system["quarter"]
    marks: list[Mark]
    if banks["bank"].nunique() <= _MOST_LINES:
        marks = [*series_by(banks, "bank", ratio)]
    else:
        ratios = banks.groupby("quarter")[ratio]
        low, high = ratios.quantile(0.1), ratios.quantile(0.9)
        marks = [
            Series("Weakest bank", quarter, ratios.min(), "solid", "red"),
            Band("Middle 80% of banks", quarter, low, high, "blue"),
        ]
    marks += [
        Series(ALL_BANKS, quarter, system[ratio], "bold", "ink"),
        Series("Top of the buffer", quarter, system[f"{kind}_buffer"], "dashed", "grey"),
        Series("Minimum", quarter, system[f"{kind}_minimum"], "dashed", "ink"),
    ]
    return Chart(f"The {_NAMES[kind]} ratio by bank", "%", marks, from_zero=False)


def waterfall(system: pd.DataFrame, kind: str) -> pd.Series:
    """The opening ratio and what moves it to its low, which they add up to."""
    path = system.reset_index(drop=True)
    path = path.loc[: path[f"{kind}_ratio"].iloc[1:].idxmin()]
    first, last, flows = path.iloc[0], path.iloc[-1], path.sum(numeric_only=True)
    amounts = {
        "Income before provisions": flows["pre_provision_income"],
        "Provisions": -flows["provisions"],
        "Other losses": -flows["other_losses"],
        "Taxes": -flows["taxes"] - last["deferred_tax_assets"],
        "Dividends": -flows["dividends"],
        "Risk-weighted assets": first[kind] * (1 - last["rwa"] / first["rwa"]),
    }
    steps = {name: amount / last["rwa"] for name, amount in amounts.items()}
    return pd.Series({"Opening ratio": first[f"{kind}_ratio"], **steps}, name=last["quarter"])


def _waterfall(system: pd.DataFrame, kind: str) -> Chart:
    steps = waterfall(system, kind).round(6).loc[lambda values: values != 0]
    names, value = [*steps.index, "Lowest ratio"], pd.Series([*steps, steps.sum()])
    level = value.index.isin([0, len(steps)])
    base = (value.cumsum() - value).mask(level, 0)
    bars = {
        "Ratio": (level, "blue"),
        "Raises it": (~level & (value > 0), "green"),
        "Lowers it": (~level & (value < 0), "red"),
    }
    marks = [Series(n, names, value.where(on), "bars", c, base) for n, (on, c) in bars.items()]
    title = f"What moves the ratio of all banks, to its low in {steps.name}"
    return Chart(title, "%", marks, stacked=True, horizontal=True)


def _by_bank(banks: pd.DataFrame, system: pd.DataFrame, kind: str) -> Listing:
    rows, ratio = pd.concat([banks, system.assign(bank=ALL_BANKS)]), f"{kind}_ratio"
    paths = rows.groupby("bank", sort=False)
    ahead = rows.dropna(subset="net_income")
    low = ahead.sort_values([ratio, "quarter"]).drop_duplicates("bank").set_index("bank")
    columns = {
        "Opening ratio": paths[ratio].first(),
        "Lowest ratio": low[ratio],
        "Reached in": low["quarter"],
        "Final ratio": paths[ratio].last(),
        **{name: paths[flow].sum() / paths["rwa"].first() for flow, name in _FLOWS.items()},
    }
    return Listing(
        f"The {_NAMES[kind]} ratio and the income behind it",
        pd.DataFrame(columns, pd.Index(rows["bank"].unique(), name="Bank")).reset_index(),
        percent,
        note="The last five columns are sums over the scenario ÷ opening risk-weighted assets. "
        "Provisions are write-offs and the change in allowances.",
        total=True,
    )
