"""A bank's portfolio: its default rate and loss rate, its loans, and their losses."""

from creditstress import quarters
from creditstress.banks.cycle import CYCLE_QUARTERS
from creditstress.explanation.banks.block import Block, block_of
from creditstress.explanation.history import weighted_mean
from creditstress.explanation.nodes import Node, Working, formula, named, words
from creditstress.explanation.series import level
from creditstress.explanation.stored import Row, Run, only

_RATES, _LOSSES = "bank_default_rates", "bank_credit_losses"
_LOANS = ("scenario", "bank", "portfolio", "region", "quarter")
_FORESEEN = {
    "twelve_month_loss": "The loss over the next year",
    "lifetime_loss": "The loss over the loans' life",
    "stage_2_share": "The share of borrowers whose PD for the next year passes the threshold",
    "coverage": "A year's loss in stage 1 and a lifetime's in stage 2 or under CECL",
    "opening_coverage": "The same as coverage, with the opening rate in place of the scenario",
}


def _earlier(row: Row) -> Row:
    return row | {"quarter": quarters.shift(row["quarter"], -1)}


def _own_rates(run: Run, row: Row) -> Row | None:
    """The key in `loss_bank_rates`, if the loss model knows this bank's portfolio."""
    model, _, segment = row["source"].partition(": ")
    key = only(row, "scenario", "bank", "quarter") | {"segment": segment}
    return key if run.is_loss_model(model) and run.rows("loss_bank_rates", **key) else None


def _default_rate(run: Run, row: Row) -> Working:
    source, _, name = row["source"].partition(": ")
    if source == "feed":
        return run.cell("bank_given_default_rates", "pd", row).same
    if source == "npl":
        now, before = (level(run, r["scenario"], name, r["quarter"]) for r in (row, _earlier(row)))
        return formula("max(npl - 0.75 * npl_before, 0) / 100", npl=now, npl_before=before)
    if source in ("households", "firms"):
        return run.cell("supplied_default_rates", "pd", row, source=source, segment=name).same
    if key := _own_rates(run, row):
        return run.cell("loss_bank_rates", "pd", key).same
    headline = run.settings["filter"]["headline"]
    return run.cell(
        "projections", "pd", row, poisson_lambda=headline, model=source, segment=name
    ).same


def _usual_loss_rate(block: Block, portfolio: str) -> Node:
    if (stated := block.setting("portfolios", portfolio, "loss_rate")).value is not None:
        return stated
    run, key = block.run, {"portfolio": portfolio, "quarter": block.opening}

    def work() -> Working:
        parts = [
            (f"{row['bank']} {row['grade']}", cell("lgd", row), cell("exposure", row))
            for row in block.filed("bank_grades", portfolio=portfolio)
            if row["lgd"] is not None and row["exposure"] > 0
        ]
        return weighted_mean(run, "The grades' mean LGD", key, parts, "lgd")

    def cell(column: str, row: Row) -> Node:
        return run.cell("bank_grades", column, row)

    return run.node("The mean LGD of all banks' grades.", key, work)


def _loss_rate(block: Block, row: Row) -> Working:
    name, usual = row["portfolio"], _usual_loss_rate(block, row["portfolio"])
    if series := block.settings.portfolio(name).house_prices:
        return formula(
            "min(usual + sensitivity * max(1 - price / opening_price, 0), 1)",
            usual=usual,
            sensitivity=block.setting("portfolios", name, "house_price_sensitivity"),
            price=level(block.run, block.name, series, row["quarter"]),
            opening_price=level(block.run, block.name, series, block.opening),
        )
    if key := _own_rates(block.run, row):
        multiple = block.run.cell("loss_bank_rates", "lgd_multiple", key)
        return formula("min(usual * downturn, 1)", usual=usual, downturn=multiple)
    return usual.same


def _record(block: Block, row: Row) -> Node:
    """The source's default rates in the ten years to the opening."""
    run, segment = block.run, row["source"].partition(": ")[2]
    first = quarters.shift(block.opening, 1 - CYCLE_QUARTERS)
    rows = run.rows(
        "pd_history", poisson_lambda=run.settings["filter"]["headline"], segment=segment
    )
    rows = [own for own in rows if first <= own["quarter"] <= block.opening]
    if not rows or row["source"].startswith(("households:", "firms:", "npl:")):
        return block.setting("portfolios", row["portfolio"])
    return run.node(
        "The mean PD of the ten years to the opening.",
        {"segment": segment, "quarter": block.opening},
        lambda: run.mean_of("pd_history", "pd", rows, "quarter"),
    )


def _path(run: Run, row: Row, column: str, first: str, last: str) -> dict[str, Node]:
    rows = run.rows(_RATES, **only(row, "scenario", "bank", "portfolio"))
    within = (own for own in rows if first <= own["quarter"] <= last)
    return named((f"{column} in {own['quarter']}", run.cell(_RATES, column, own)) for own in within)


def rates(run: Run, row: Row, column: str) -> Working | None:
    block, quarter = block_of(run, row), row["quarter"]
    if column in ("pd", "loss_rate"):
        return _default_rate(run, row) if column == "pd" else _loss_rate(block, row)
    if column == "ttc_multiple":
        how = "The ten-year moving mean of the default rate ÷ its opening value."
        return words(how, record=_record(block, row), **_path(run, row, "pd", "", quarter))
    if column == "upper_80":
        return None
    first = row | {"quarter": quarters.shift(block.opening, 1)}
    if column in ("opening_pd", "normal_pd"):
        how = f"{run.columns[_RATES][column]['description']} Its basis is: {row['basis']}."
        scaled = " It is scaled to the bank's own PD." * bool(_own_rates(run, row))
        return words(how + scaled, record=_record(block, row))
    usual = {name: run.cell(_RATES, name, first) for name in ("opening_pd", "normal_pd")}
    if column == "stress":
        return formula(
            "clip((pd / max(opening_pd, normal_pd) - 1) / (full - 1), 0, 1)",
            pd=run.cell(_RATES, "pd", row),
            **usual,
            full=block.setting("full_stress"),
        )
    if column == "rating_multiple":
        cycle, share = run.cell(_RATES, "ttc_multiple", row), block.setting("rating_migration")
        year = _path(run, row, "pd", quarters.shift(quarter, -3), quarter)
        mean = f"({' + '.join(['opening_pd'] * (4 - len(year)) + list(year))}) / 4"
        text = f"max(cycle, 1 + migration * ({mean} - opening_pd) / normal_pd)"
        moves = share.value and row["normal_pd"] > 0
        return formula(text if moves else "cycle", cycle=cycle, migration=share, **year, **usual)
    ahead = quarters.shift(quarter, 1), quarters.shift(quarter, block.settings.front_loading)
    seen = _path(run, row, "pd", *ahead) | _path(run, row, "loss_rate", *ahead)
    return words(
        f"{_FORESEEN[column]}: rates are foreseen for some quarters, and then return to normal.",
        **({} if column == "opening_coverage" else seen),
        **usual,
        usual_loss_rate=_usual_loss_rate(block, row["portfolio"]),
        front_loading=block.setting("front_loading"),
        provisions=block.setting("provisions"),
    )


def region_multiple(block: Block, row: Row) -> Node:
    if row["region"] in block.settings.regions:
        return block.setting("regions", row["region"], "default_multiple")
    return block.run.given("No region is listed.", 1.0, setting="banks.regions")


def _growth(block: Block, row: Row) -> Node:
    run, region = block.run, block.settings.regions.get(row["region"])
    book = run.row("bank_portfolios", **only(row, *_LOANS[1:4]), quarter=block.opening)["book"]
    if region is None:
        return run.given("No region is listed.", 0.0, setting="banks.regions")
    if (series := region.credit.get(book)) is None:
        return block.setting("regions", row["region"], "growth")
    now, before = (level(run, block.name, series, r["quarter"]) for r in (row, _earlier(row)))
    working = formula("credit / credit_before - 1", credit=now, credit_before=before)
    key = only(row, "scenario", "quarter") | {"series": series}
    return run.node("The growth of credit.", key, lambda: working)


def _stock(run: Run, column: str, row: Row) -> Node:
    opening = row["quarter"] == block_of(run, row).opening
    return run.cell("bank_portfolios" if opening else _LOSSES, column, row)


def _size(block: Block, row: Row) -> Node:
    def work() -> Working:
        text = "max(1 + growth - pd, 0)"
        inputs = {"growth": _growth(block, row), "pd": block.run.cell(_LOSSES, "pd", row)}
        if _earlier(row)["quarter"] == block.opening:
            return formula(text, **inputs)
        return formula(f"size_before * {text}", size_before=_size(block, _earlier(row)), **inputs)

    return block.run.node("The loans' size ÷ their opening one.", only(row, *_LOANS), work)


def _loans(block: Block, row: Row, column: str) -> Working:
    run, start = block.run, row | {"quarter": block.opening}
    inputs = {f"opening_{name}": _stock(run, name, start) for name in ("drawn", "undrawn")}
    inputs["size"], share = _size(block, row), block.setting("line_drawings")
    if (
        not share.value
        or run.row("bank_portfolios", **only(start, *_LOANS[1:]))["book"] != "business_loans"
    ):
        return formula(f"size * opening_{column}", **inputs)
    worst = max(_path(run, row, "stress", "", row["quarter"]).values(), key=lambda own: own.value)
    sign = "+" if column == "drawn" else "-"
    text = f"size * (opening_{column} {sign} drawings * highest_stress * opening_undrawn)"
    return formula(text, **inputs, drawings=share, highest_stress=worst)


def closing_exposure(run: Run, row: Row) -> Node:
    return run.node(
        "The exposure at the quarter's end.",
        only(row, *_LOANS),
        lambda: formula(
            "drawn + drawdown * undrawn",
            drawn=_stock(run, "drawn", row),
            drawdown=block_of(run, row).setting("portfolios", row["portfolio"], "drawdown"),
            undrawn=_stock(run, "undrawn", row),
        ),
    )


def losses(run: Run, row: Row, column: str) -> Working | None:
    block = block_of(run, row)
    multiple = region_multiple(block, row)
    if column == "loss":
        own = {name: run.cell(_LOSSES, name, row) for name in ("exposure", "pd")}
        rate = run.cell(_RATES, "loss_rate", row)
        return formula("exposure * pd * loss_rate", **own, loss_rate=rate)
    if column == "exposure":
        return closing_exposure(run, _earlier(row)).same
    if column == "pd":
        rate = run.cell(_RATES, "pd", row)
        return formula("min(pd * region_multiple, 1)", pd=rate, region_multiple=multiple)
    if column == "allowance":
        return formula(
            "exposure * min(coverage * region_multiple, 1)",
            exposure=closing_exposure(run, row),
            coverage=run.cell(_RATES, "coverage", row),
            region_multiple=multiple,
        )
    return _loans(block, row, column) if column in ("drawn", "undrawn") else None


RULES = {_RATES: rates, _LOSSES: losses}
