"""The checks on anchors and on the filter."""

from collections.abc import Mapping

import pandas as pd

from creditstress.cdm.anchors import within
from creditstress.cdm.segments import CORPORATE
from creditstress.rules import Rule
from creditstress.settings.cdm import Window


def _anchor_counts(
    anchor_pds: pd.DataFrame,
    segment_loans: pd.DataFrame,
    borrow: Mapping[str, str],
    scale: Mapping[str, float],
) -> pd.DataFrame:
    """Anchor quarters inside the returns, for each segment whose level rests on its own."""
    segments = sorted(set(segment_loans["segment"]) - {*borrow, *scale})
    inside = anchor_pds.merge(segment_loans, on=["segment", "quarter"])["segment"]
    counts = inside.value_counts().reindex(segments, fill_value=0)
    return pd.DataFrame({"segment": segments, "value": counts.to_numpy()})


def _anchored_counts(
    anchor_pds: pd.DataFrame,
    segment_loans: pd.DataFrame,
    borrow: Mapping[str, str],
    scale: Mapping[str, float],
) -> pd.DataFrame:
    return _anchor_counts(anchor_pds, segment_loans, borrow, scale).query("value > 0")


def _unmatched(
    anchors: pd.DataFrame, rapid2: pd.DataFrame, segment_loans: pd.DataFrame
) -> pd.DataFrame:
    known = set(segment_loans["segment"])
    rows = [
        (feed, name, int(name in known))
        for feed, names in (("anchors", anchors["segment"]), ("rapid2", rapid2["industry"]))
        for name in sorted(set(names))
    ]
    return pd.DataFrame(rows, columns=["feed", "segment", "value"])


def _overruled(
    anchor_pds: pd.DataFrame, borrow: Mapping[str, str], scale: Mapping[str, float]
) -> pd.DataFrame:
    segments = sorted({*borrow, *scale})
    counts = anchor_pds["segment"].value_counts().reindex(segments, fill_value=0)
    return pd.DataFrame({"segment": segments, "value": counts.to_numpy()})


def _unanchored_share(anchor_pds: pd.DataFrame, segment_loans: pd.DataFrame) -> pd.DataFrame:
    """The share of business loans that a derived corporate anchor knows nothing of."""
    own = anchor_pds[(anchor_pds["segment"] == CORPORATE) & (anchor_pds["source"] != "anchors")]
    loans = segment_loans[segment_loans["quarter"].isin(own["quarter"].unique())].query(
        "kind == 'industry'"
    )
    if not (total := loans["total_loans"].sum()):
        return pd.DataFrame()
    left = loans[~loans["segment"].isin(anchor_pds["segment"].unique())]
    names = ", ".join(sorted(set(left["segment"])))
    return pd.DataFrame({"industries": [names], "value": left["total_loans"].sum() / total})


def _banks_in_rapid2(
    rapid2: pd.DataFrame, bank_loans: pd.DataFrame, window: Window
) -> pd.DataFrame:
    filed = within(rapid2, window)
    lenders = bank_loans[bank_loans["quarter"].isin(filed["quarter"].unique())].query(
        "kind == 'industry'"
    )
    banks = lenders[["bank"]].drop_duplicates()
    return banks.assign(value=banks["bank"].isin(filed["bank"].unique()).astype(int))


def anchor_rules(fewest: int) -> tuple[Rule, ...]:
    return (
        Rule(
            "every_segment_anchored",
            "Each segment has an anchor, or a setting that stands in for one.",
            _anchor_counts,
            '"{segment}" has no anchor inside the anchor window, so its level is unknown. Add its '
            "PDs to landing/anchors or landing/rapid2, or state a choice in creditstress.toml "
            "by naming a segment that has an anchor under [anchor.borrow].",
            low=1,
            blocking=True,
        ),
        Rule(
            "anchors_not_thin",
            f"Each segment's level rests on at least {fewest} quarters.",
            _anchored_counts,
            'the level of "{segment}" rests on a thin anchor of {value} quarters. Widen [anchor], '
            "or add PDs.",
            low=fewest,
        ),
        Rule(
            "anchors_not_overruled",
            "No setting takes the place of an anchor that exists.",
            _overruled,
            '"{segment}" has {value} quarters of its own anchor, but [anchor] sets its scale '
            "instead. Remove that entry to use them.",
            high=0,
        ),
        Rule(
            "corporate_anchor_covers_the_book",
            "The industries behind the corporate anchor hold nine tenths of business loans.",
            _unanchored_share,
            "the corporate anchor leaves out {value:.0%} of business loans ({industries}), and "
            'every industry is scaled to it. Add their PDs, or those of "corporate", to '
            "landing/anchors.",
            high=0.1,
        ),
        Rule(
            "every_bank_in_rapid2",
            "RAPID2, if given, has every bank of A2.",
            _banks_in_rapid2,
            "landing/rapid2 has no loans of {bank}, so the anchors rest on the other banks.",
            low=1,
        ),
        Rule(
            "anchors_match_segments",
            "Every anchor belongs to a segment of the returns.",
            _unmatched,
            'landing/{feed} has "{segment}", which the returns do not, so it is not used. Check '
            "its spelling.",
            low=1,
        ),
    )


def _fallbacks(filter_diagnostics: pd.DataFrame) -> pd.DataFrame:
    rows = filter_diagnostics
    return rows.assign(value=(rows["start_rule"] == "fallback").astype(int))


def _excess(filter_diagnostics: pd.DataFrame) -> pd.DataFrame:
    return filter_diagnostics.assign(value=filter_diagnostics["excess_share"])


def filter_rules(most_excess: float) -> tuple[Rule, ...]:
    return (
        Rule(
            "start_iteration_converged",
            "The paper's iteration for the first flow ends near the steady state.",
            _fallbacks,
            "{segment} falls back to the steady-state start at λ = {poisson_lambda:g}: the "
            "iteration for α does not settle near it.",
            high=0,
        ),
        Rule(
            "excess_is_small",
            "The stock that the flows imply stays near the reported one.",
            _excess,
            "at λ = {poisson_lambda:g} the impaired loans of {segment} fall faster than the filter "
            "allows, leaving an excess of {value:.0%} of the stock that lifts all later PDs. "
            'Consider excess = "shrink" under [filter].',
            high=most_excess,
        ),
    )


def _unusable_cells(bank_filter_diagnostics: pd.DataFrame) -> pd.DataFrame:
    rows = bank_filter_diagnostics
    return rows.assign(value=rows["problem"].notna().astype(int))


CELLS_USABLE = Rule(
    "bank_cells_usable",
    "A PD can be filtered for each bank and industry.",
    _unusable_cells,
    "{bank}, {segment} has no PD of its own: {problem}. Its loans still count in the industry.",
    high=0,
)
