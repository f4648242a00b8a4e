"""What the model is for, what it rests on, and where it is weak."""

from collections.abc import Iterator

import pandas as pd

from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release
from creditstress.report.blocks import Block, Heading, Listing, Points, choose
from creditstress.report.cautions import unexpected_signs
from creditstress.report.formats import (
    counted,
    decimals,
    display,
    lambda_name,
    model_name,
    p_value,
)
from creditstress.report.headline import AGGREGATE, headline
from creditstress.tables.history import BANK_LOANS, FILTER_DIAGNOSTICS
from creditstress.tables.models import COEFFICIENTS, FIT_DIAGNOSTICS

ORDER = 92
TITLE = "Model card"
TABLES = (BANK_LOANS, FILTER_DIAGNOSTICS, FIT_DIAGNOSTICS, COEFFICIENTS)

_STARTS = {"iterate": "Iterated", "steady_state": "Steady state", "fallback": "Fell back"}
_TESTS = {
    "serial_correlation_p": "Serial correlation",
    "heteroskedasticity_p": "Unequal variance",
    "normality_p": "Non-normality",
}
_LIMITS = (
    (
        "The PDs are inferred.",
        "They come from impaired loans, an assumed stay in impairment, and an anchor. Error in "
        "that step is in no band shown here.",
    ),
    (
        "History has few crises.",
        "The tail estimates rest on those few, and relations can change, as when governments "
        "support borrowers.",
    ),
    (
        "The bands leave risks out.",
        "The ARX band takes the coefficients and the scenario as known.",
    ),
    (
        "Losses are expected losses.",
        "Loans stay fixed, as does loss given default in the paper's models, and a single large "
        "borrower's default is not modelled. They are not accounting provisions.",
    ),
)


def blocks(release: Release) -> Iterator[Block]:
    fits = release.table(FIT_DIAGNOSTICS.name)
    yield Points(list(_facts(release, fits)))
    yield Heading("Limits")
    yield Points([*unexpected_signs(release), *_serial_correlation(release, fits), *_LIMITS])
    yield Heading("Diagnostics")
    both = fits.merge(release.table(FILTER_DIAGNOSTICS.name), on=["segment", "poisson_lambda"])
    both = both.sort_values("segment", key=lambda names: names != AGGREGATE, kind="stable")
    yield choose(both, ("poisson_lambda",), lambda rows: [_diagnostics(rows)])


def _serial_correlation(release: Release, fits: pd.DataFrame) -> Iterator[tuple[str, str]]:
    rows = fits[fits["poisson_lambda"] == headline(release).poisson_lambda]
    if rejected := (rows["serial_correlation_p"] < 0.05).sum():
        yield (
            "Serial correlation remains.",
            f"The test finds it, at the 5% level, in the residuals of {rejected} of "
            f"{counted(len(rows), 'ARX model')}. Their standard errors are less to be trusted.",
        )


def _facts(release: Release, fits: pd.DataFrame) -> Iterator[tuple[str, str]]:
    chosen = headline(release)
    banks, segments, first, last = release.sql(
        "SELECT count(DISTINCT bank), count(DISTINCT segment), min(quarter), max(quarter) "
        f"FROM {BANK_LOANS.name}"
    ).iloc[0]
    yield (
        "Purpose.",
        "To say how loan defaults and losses would respond to a given macroeconomic scenario. It "
        "does not say how likely a scenario is, and does not rate single borrowers.",
    )
    yield (
        "Method.",
        "The Corporate Default Model of Bruneau, Duprey and Hipp (2022), Bank of Canada Technical "
        "Report 122. Each segment's PD depends on its own past and on macro variables."
        + " The headline comes from the loss model, which has a section of its own."
        * (chosen.model == RECOMMENDED),
    )
    yield (
        "Data.",
        f"{counted(banks, 'bank')} and {counted(segments, 'segment')}, from {first} to {last}. "
        f"The models are estimated on {fits['first_quarter'].min()} to "
        f"{fits['last_quarter'].max()}.",
    )
    yield (
        "Headline.",
        f"The {model_name(chosen.model)} model at {lambda_name(chosen.poisson_lambda)}.",
    )


def _diagnostics(rows: pd.DataFrame) -> Listing:
    table = {
        "Segment": rows["segment"].map(display),
        "Filter's start": rows["start_rule"].map(_STARTS),
        "Anchor quarters": rows["anchor_quarters"],
        "Sample quarters": rows["observations"],
        "R²": rows["r_squared"],
        "Largest root": rows["largest_root"],
        **{heading: rows[name] for name, heading in _TESTS.items()},
    }
    return Listing(
        "The filter and the ARX model, by segment",
        pd.DataFrame(table),
        {"R²": decimals(3), "Largest root": decimals(3)} | dict.fromkeys(_TESTS.values(), p_value),
        "A root of 1 or more means that a shock never dies out. The last three columns are "
        "p-values of tests on the residuals (Breusch-Godfrey, Breusch-Pagan, Jarque-Bera); a small "
        "one says that standard errors and bands are less to be trusted.",
    )
