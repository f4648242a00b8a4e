"""The horse race, and Tables 5 and 8 and Figures 4, 6 and 7 of Technical Report 122."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Choice, Details, Listing, Text
from creditstress.report.charts import PD_UNIT, Band, Chart, Mark, Panels, Series
from creditstress.report.formats import counted, decimals, display, model_name, percent
from creditstress.report.grouping import arrays_by
from creditstress.report.headline import headline
from creditstress.tables.validation import BACKTEST_PEAKS, BACKTEST_SCORES, BACKTEST_SUMMARY

ORDER = 50
TITLE = "Backtests"
TABLES = (BACKTEST_SUMMARY, BACKTEST_SCORES)

_SCHEMES = {"real_time": "Real time", "full_sample": "Full sample"}
_REPLAYED = {"q10": "sky", "q50": "green", "q70": "olive", "q90": "wine", "quantile_path": "purple"}
_SHOWN_HORIZON = 8


def _share(fraction: float) -> str:
    return f"{fraction:.0%}"


def _at(release: Release, table: str, poisson_lambda: float, where: str = "true") -> pd.DataFrame:
    """The table's rows at one λ, in the order of its key."""
    return release.sql(
        f"SELECT * FROM {table} WHERE poisson_lambda = {poisson_lambda!r}::DOUBLE AND {where} "
        "ORDER BY ALL"
    )


def _race(summary: pd.DataFrame) -> pd.DataFrame:
    """A row per model, the most accurate in real time first."""
    live = summary[summary["scheme"] == "real_time"]
    decided = live["dm_p_value"] < 0.1
    race = (
        live.assign(
            better=decided & (live["dm_statistic"] < 0), worse=decided & (live["dm_statistic"] > 0)
        )
        .groupby("model")
        .agg(
            error=("relative_rmse", "mean"),
            coverage=("coverage", "mean"),
            segments=("segment", "size"),
            better=("better", "sum"),
            worse=("worse", "sum"),
        )
    )
    hindsight = summary[summary["scheme"] == "full_sample"].groupby("model")["relative_rmse"].mean()
    return race.assign(hindsight=hindsight).sort_values("error", kind="stable")


def _finding(race: pd.DataFrame) -> str:
    finding = (
        "Refitted each quarter on what was then known, the ARX's 80% bands held "
        f"{_share(race.at['arx', 'coverage'])} of outcomes."
    )
    rivals = race[race["segments"] == race.at["arx", "segments"]]
    if (best := rivals.index[0]) == "arx":
        return f"{finding} No challenger was more accurate."
    coverage = race.at[best, "coverage"]
    bands = "" if pd.isna(coverage) else f", and its bands held {_share(coverage)}"
    return (
        f"{finding} The most accurate model was “{model_name(best)}”, with "
        f"{race.at[best, 'error']:.2f} of the ARX's error{bands}."
    )


def _race_listing(race: pd.DataFrame) -> Listing:
    columns = {
        "error": "Error ÷ ARX's",
        "coverage": "Inside 80% band",
        "segments": "Segments",
        "better": "Clearly better in",
        "worse": "Clearly worse in",
        "hindsight": "Full sample: error ÷ ARX's",
    }
    rows = race.rename(columns=columns, index=model_name).reset_index(names="Model")
    ratios = dict.fromkeys((columns["error"], columns["hindsight"]), decimals(2))
    return Listing(
        "The horse race, in real time",
        rows,
        ratios | {columns["coverage"]: _share},
        note="Root mean squared errors over all horizons, averaged over segments. “Clearly” is a "
        "Diebold-Mariano test against the ARX at the 10% level.",
    )


def _peak_listing(peaks: pd.DataFrame) -> Listing:
    rows = {
        "Segment": peaks["segment"].map(display),
        "Peak": peaks["peak_quarter"],
        "Scheme": peaks["scheme"].map(_SCHEMES),
        "Actual PD": peaks["peak_pd"],
        "ARX": peaks["arx_peak"],
        "Quantile path": peaks["quantile_path_peak"],
        "Nearest": peaks["nearest_model"].map(model_name),
        "Lowest that reaches it": peaks["reaching_model"].map(model_name, "ignore").fillna("None"),
    }
    return Listing(
        "Past peaks, and the highest PD of each replay",
        pd.DataFrame(rows).sort_values(["Segment", "Peak", "Scheme"]),
        percent,
        note="Replays start at the trough before the peak. After §3.5 of Technical Report 122.",
    )


class _Segments:
    """Each segment's charts, from tables that are read and split once."""

    def __init__(self, release: Release, poisson_lambda: float, models: list[str]) -> None:
        self.models = models
        scores = _at(release, BACKTEST_SCORES.name, poisson_lambda)
        self.horizons = sorted(set(scores["horizon"]))
        self.shown = min(
            _SHOWN_HORIZON, scores.loc[scores["scheme"] == "real_time", "horizon"].max()
        )
        self.scores = arrays_by(scores, "segment", "scheme", "model")
        where = f"scheme = 'real_time' AND horizon = {self.shown}"
        ahead = _at(release, "backtest_forecasts", poisson_lambda, where)
        self.ahead = arrays_by(ahead, "segment", "model")
        replays = _at(release, "backtest_replays", poisson_lambda)
        self.replays = arrays_by(replays, "segment", "episode", "scheme", "model")
        self.fitted = arrays_by(_at(release, "fitted_values", poisson_lambda), "segment")

    def view(self, segment: str) -> list[Block]:
        charts = [self._errors(segment), self._forecasts(segment)]
        return [
            Panels("In real time", [chart for chart in charts if chart.marks]),
            self._table(segment),
            *self._replays(segment),
        ]

    def _errors(self, segment: str) -> Chart:
        marks = [
            Series(model_name(m), rows["horizon"], rows["rmse"], "bold" if m == "arx" else "solid")
            for m in self.models
            if (rows := self.scores.get((segment, "real_time", m)))
        ]
        return Chart("Root mean squared error", "% points", marks, x_title="Quarters ahead")

    def _forecasts(self, segment: str) -> Chart:
        marks: list[Mark] = []
        for model in ("arx", "recommended"):
            if rows := self.ahead.get((segment, model)):
                name, quarters = model_name(model), rows["quarter"]
                marks += [
                    Series(name, quarters, rows["pd"]),
                    Band(f"{name}, 80% band", quarters, rows["lower_80"], rows["upper_80"]),
                ]
        if rows := self.ahead.get((segment, "arx")):
            marks.append(Series("Actual", rows["quarter"], rows["actual"], "bold", "ink"))
        return Chart(f"Forecasts made {counted(self.shown, 'quarter')} earlier", PD_UNIT, marks)

    def _table(self, segment: str) -> Listing:
        lines = [
            [label, model_name(model), *(100 * rows["rmse"])]
            for scheme, label in _SCHEMES.items()
            for model in self.models
            if (rows := self.scores.get((segment, scheme, model)))
        ]
        headings = ["Scheme", "Model", *map(str, self.horizons)]
        return Listing(
            "Root mean squared error by quarters ahead, in percentage points",
            pd.DataFrame(
                [dict(zip(headings, line, strict=False)) for line in lines], columns=headings
            ),
            decimals(3),
            note="After Tables 5 and 8 of Technical Report 122.",
        )

    def _replays(self, segment: str) -> Iterator[Block]:
        fit = self.fitted[segment]
        marks = [
            Series("Actual", fit["quarter"], fit["pd"], "bold", "ink"),
            Series("ARX, one quarter ahead", fit["quarter"], fit["fitted"], "dotted", "grey"),
        ] + [
            Series(
                f"{model_name(model)}, {label.lower()}",
                rows["quarter"],
                rows["pd"],
                "dashed" if scheme == "real_time" else "solid",
                colour,
            )
            for model, colour in (("arx", "sky"), ("ar2", "olive"))
            for scheme, label in _SCHEMES.items()
            if (rows := self.replays.get((segment, "whole_sample", scheme, model)))
        ]
        note = (
            "Real-time paths keep the coefficients of the first origin. After Figures 4 and 7 of "
            "Technical Report 122."
        )
        yield Chart("One run through the sample, on macro data alone", PD_UNIT, marks, note)
        peaks = [
            self._peak(*key[:3])
            for key in self.replays
            if key[0] == segment and key[1] != "whole_sample" and key[3] == "arx"
        ]
        if peaks:
            yield Panels("Past peaks", peaks, "After Figure 6 of Technical Report 122.")

    def _peak(self, segment: str, episode: str, scheme: str) -> Chart:
        arx = self.replays[segment, episode, scheme, "arx"]
        quarters = arx["quarter"]
        tails = {model: self.replays[segment, episode, scheme, model]["pd"] for model in _REPLAYED}
        marks: list[Mark] = [
            Band("ARX, 80% band", quarters, arx["lower_80"], arx["upper_80"], "grey"),
            Series("ARX", quarters, arx["pd"], "solid", "grey"),
            *(Series(model_name(m), quarters, tails[m], "dashed", c) for m, c in _REPLAYED.items()),
            Series("Actual", quarters, arx["actual"], "bold", "ink"),
        ]
        return Chart(f"{episode}, {_SCHEMES[scheme].lower()}", PD_UNIT, marks)


def _summary(release: Release) -> tuple[pd.DataFrame, float]:
    """The rows at the headline λ, or if that was not backtested at the lowest that was."""
    summary, chosen = release.table(BACKTEST_SUMMARY.name), headline(release).poisson_lambda
    tested = sorted(set(summary["poisson_lambda"]))
    poisson_lambda = float(chosen if chosen in tested else tested[0])
    return summary[summary["poisson_lambda"] == poisson_lambda], poisson_lambda


def finding(release: Release) -> tuple[str, str] | None:
    race = _race(_summary(release)[0])
    return ("Backtests", _finding(race)) if "arx" in race.index else None


def blocks(release: Release) -> Iterator[Block]:
    summary, poisson_lambda = _summary(release)
    race = _race(summary)
    if "arx" not in race.index:
        yield Text("No model could be backtested in real time. The checks say why.", "warning")
        return
    yield Text(_finding(race), "lead")
    yield Text(
        "Every forecast is given the macro path that followed, so this tests the credit model and "
        "not the scenario. In real time the filter, the choice of terms and the fit see nothing "
        "after the forecast's origin, but terms fixed by judgement hold throughout and may carry "
        "hindsight. The full-sample scheme, which the paper uses, knows the "
        f"whole history and flatters every model. All of it is at λ = {poisson_lambda:g}."
    )
    yield Text(
        "“Inflow” forecasts the loans that become impaired, and uses those that already are. "
        "“Recommended” is the loss model's impaired ratio, passed through the same filter; its "
        "record on write-offs is under “The loss model”."
    )
    yield _race_listing(race)
    segments = _Segments(release, poisson_lambda, race.index.tolist())
    yield Choice(
        ("segment",), {(name,): segments.view(name) for name in summary["segment"].unique()}
    )
    if len(peaks := _at(release, BACKTEST_PEAKS.name, poisson_lambda)):
        yield Details("Which quantile would have reproduced each past peak", [_peak_listing(peaks)])
