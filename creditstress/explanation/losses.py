"""Expected losses, and the summaries made of them."""

from creditstress.cdm.segments import CORPORATE
from creditstress.explanation import loss_banks, loss_model
from creditstress.explanation.history import lgd_setting, weighted_mean
from creditstress.explanation.nodes import Node, Working, formula, named, total, words
from creditstress.explanation.series import origin_of
from creditstress.explanation.stored import Row, Run, only
from creditstress.losses.model import RECOMMENDED

_PATH = ("scenario", "poisson_lambda", "model")


def _opening(run: Run, row: Row) -> tuple[str, Row]:
    """The table and row of a book in the quarter before its scenario."""
    table = "loss_books" if run.is_loss_model(row["model"]) else "bank_loans"
    key = only(row, "bank", "segment")
    return table, run.row(table, **key, quarter=origin_of(run, row["scenario"]))


def expected_loss(run: Run, row: Row, column: str) -> Working:
    if column == "loss":
        parts = {name: run.cell("expected_losses", name, row) for name in ("exposure", "pd", "lgd")}
        return formula("exposure * pd * lgd", **parts)
    table, book = _opening(run, row)
    if column == "exposure":
        return run.cell(table, "total_loans", book).same
    if column == "lgd":
        if run.is_loss_model(row["model"]):
            return loss_model.path(run, row).lgd(row["quarter"])
        return lgd_setting(run, row["segment"], book["kind"]).same
    pd = run.cell("projections", "pd", row)
    if not run.is_loss_model(row["model"]):
        return pd.same
    multiple = loss_banks.Lending(run, row).multiple(row["bank"])
    return formula("min(segment_pd * bank_multiple, 1)", segment_pd=pd, bank_multiple=multiple)


def _of_industries(run: Run, **where: str) -> list[Row]:
    rows = run.rows("expected_losses", **where)
    return [row for row in rows if _opening(run, row)[1]["kind"] == "industry"]


def bank_projection(run: Run, row: Row, column: str) -> Working:
    key = only(row, *_PATH, "bank", "quarter")
    rows = _of_industries(run, **key)
    if column == "exposure":
        return run.sum_of("expected_losses", "exposure", rows, "segment")
    parts = [
        (
            own["segment"],
            run.cell("expected_losses", "pd", own),
            run.cell("expected_losses", "exposure", own),
        )
        for own in rows
    ]
    return weighted_mean(run, "The bank's corporate PD", key, parts)


def loss_over(run: Run, key: Row, rows: list[Row], *by: str) -> Working:
    """The sum of `rows` of expected_losses, which share `key`, by each of `by` in turn."""
    if len(by) == 1:
        return run.sum_of("expected_losses", "loss", rows, *by)
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[by[0]], []).append(row)

    def part(name: str) -> Node:
        own, about = key | {by[0]: name}, f"The loss, summed by {' and '.join(by[1:])}."
        return run.node(about, own, lambda: loss_over(run, own, groups[name], *by[1:]))

    return total((name, part(name)) for name in groups)


def summary(run: Run, row: Row, column: str) -> Working | None:
    key = only(row, *_PATH)
    if column == "peak_pd":
        path = run.rows("projections", **key, segment=row["peak_segment"])
        peak = run.cell(
            "projections", "pd", key, segment=row["peak_segment"], quarter=row["peak_quarter"]
        )
        highest = max(own["pd"] for own in path)
        problem = "" if highest == peak.value else f"The highest PD of the path is {highest:.12g}."
        note = f"The highest of {len(path)} quarters."
        return Working("peak", {"peak": peak}, note=note, problem=problem)
    if column == "exposure":
        rows = run.rows("expected_losses", **key, quarter=row["peak_quarter"])
        return run.sum_of("expected_losses", "exposure", rows, "bank", "segment")
    if column not in ("cumulative_loss", "corporate_loss"):
        return None
    rows = (
        _of_industries(run, **key)
        if column == "corporate_loss"
        else run.rows("expected_losses", **key)
    )
    return loss_over(run, key, rows, "segment", "bank", "quarter")


def headline_path(run: Run, row: Row, model: str) -> Row:
    return only(row, "scenario") | {
        "poisson_lambda": run.settings["filter"]["headline"],
        "model": model,
    }


def band(run: Run, row: Row, column: str) -> Working | None:
    if column != "cumulative_loss":
        return None
    key = headline_path(run, row, row["model"]) | only(row, *["bank"] * (row["scope"] == "bank"))
    rows = [own for own in run.rows("expected_losses", **key) if own["quarter"] <= row["quarter"]]
    by = [name for name in ("bank", "segment", "quarter") if name not in key]
    return loss_over(run, key | {"up_to": row["quarter"]}, rows, *by)


def bank_rate(run: Run, row: Row, column: str) -> Working | None:
    key = row | headline_path(run, row, RECOMMENDED)
    if column == "pd":
        table = "bank_projections" if row["segment"] == CORPORATE else "expected_losses"
        return run.cell(table, "pd", key).same
    if row["segment"] != CORPORATE:
        return loss_model.path(run, row).lgd_multiple(row["quarter"])
    books = _of_industries(run, **only(key, *_PATH, "bank", "quarter"))
    own = named((b["segment"], run.cell("loss_bank_rates", column, b)) for b in books)
    return words("The mean of the industries', weighted by the loans that default.", **own)


RULES = {
    "expected_losses": expected_loss,
    "bank_projections": bank_projection,
    "scenario_summary": summary,
    "loss_bands": band,
    "loss_bank_rates": bank_rate,
}
