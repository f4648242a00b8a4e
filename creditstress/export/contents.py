"""What an export holds, and what it says about itself."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from creditstress.errors import CreditStressError, suggestion
from creditstress.release import Release, identifier

if TYPE_CHECKING:
    import pandas as pd

SYNTHETIC_MARK = "Synthetic data: no figure describes a real bank or economy."
_FIRST = ("scenario_summary", "projections", "expected_losses", "pd_history", "coefficients")


def chosen_tables(release: Release, named: Sequence[str]) -> list[str]:
    """The tables `named`; by default all of them, the main results first."""
    for name in named:
        if name not in release.tables:
            raise CreditStressError(
                f'Run {release.run_id} has no table "{name}".{suggestion(name, release.tables)}'
            )
    first = [name for name in _FIRST if name in release.tables]
    return list(dict.fromkeys(named or [*first, *release.tables]))


def proxy_note(release: Release) -> str | None:
    return release.manifest["settings"]["project"]["proxy_note"]


def marks(release: Release) -> list[str]:
    """What must be said of the data wherever they go."""
    note = proxy_note(release)
    return [SYNTHETIC_MARK] * release.synthetic + ([f"Proxy data: {note}"] if note else [])


def about(release: Release) -> dict[str, str]:
    settings = release.manifest["settings"]
    return {
        "Project": settings["project"]["name"],
        "Run": release.run_id,
        "Started": release.manifest["started"],
        "Amounts": settings["project"]["amount_unit"],
        "PDs": "Quarterly fractions",
        "Headline λ": f"{settings['filter']['headline']:g}",
        "Headline model": settings["projection"]["headline_model"],
    } | ({"Caution": " ".join(marks(release))} if marks(release) else {})


def marked_rows(
    release: Release, name: str, equal: Mapping[str, object] | None = None, most: int | None = None
) -> "pd.DataFrame":
    """The table with its `synthetic` column, and `proxy_data` if the project has a proxy note.

    If given, only the first `most` rows whose columns have the values in `equal`.
    """
    conditions = "".join(f" AND {identifier(column)} = ?" for column in equal or {})
    query = f"SELECT * FROM {identifier(name)} WHERE true{conditions}" + f" LIMIT {most}" * bool(
        most
    )
    rows = release.sql(query, list((equal or {}).values()))
    return rows.assign(proxy_data=True) if proxy_note(release) else rows
