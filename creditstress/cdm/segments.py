"""The names of segments."""

from collections.abc import Collection, Iterable

from creditstress.errors import SettingsError, suggestion

CORPORATE = "corporate"
INDUSTRIES = (
    "natural_resources",
    "mining",
    "manufacturing",
    "construction_real_estate",
    "transportation",
    "wholesale_trade",
    "retail_trade",
    "services",
    "other_corporates",
    "financial_institutions",
)
PRODUCTS = ("consumer_loans", "residential_mortgages", "non_residential_mortgages")


def require_segments(names: Iterable[str], known: Collection[str], setting: str) -> None:
    """Refuse a misspelt segment. The paper's own may be absent, since its defaults name them."""
    for name in names:
        if name not in known and name not in INDUSTRIES + PRODUCTS:
            raise SettingsError(
                f'creditstress.toml: {setting} names "{name}", which is not a segment of the '
                f"returns.{suggestion(name, known)} They have: {', '.join(sorted(known))}."
            )
