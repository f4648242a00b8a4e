"""Which series plays which role, and what kind of loan each segment is.

The settings decide. Where they are silent, only a name that leaves no doubt is used.
"""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from creditstress.errors import SettingsError, suggestion
from creditstress.names import name_key, slug
from creditstress.settings.cdm import Variable
from creditstress.settings.losses import ALTERNATIVES, Roles
from creditstress.tables.losses import LOSS_ROLES

GENERAL = "general"
_USUAL_NAMES = {
    "output_growth": ("output_growth", "real_gdp_growth", "gdp_growth"),
    "output": ("real_gdp", "real_output", "GDPC1"),
    "unemployment": ("unemployment_rate", "unemployment", "UNRATE"),
    "inflation": ("inflation", "inflation_rate", "cpi_inflation", "cpi_inflation_rate"),
    "short_rate": (
        *("short_rate", "tbill_3m", "3_month_treasury_rate", "euribor_3m", "tbill_6m"),
        *("policy_rate", "overnight_rate", "bank_rate", "FEDFUNDS"),
    ),
    "credit_spread": ("credit_spread", "corporate_spread", "bbb_spread"),
    "house_prices": ("house_prices", "house_price_index", "house_price_index_level", "HPI"),
    "real_house_prices": ("real_house_prices", "real_house_price_index"),
    "commercial_property_prices": (
        *("commercial_property_prices", "commercial_real_estate_prices", "cre_prices"),
        *("commercial_real_estate_price_index", "commercial_real_estate_price_index_level"),
    ),
}
_LEVELS = ("output", "house_prices", "real_house_prices", "commercial_property_prices")
_LARGEST_STEP = 0.3  # in logs: no price index or output moves more in a quarter, but a rate does
# The first that matches, so `non_residential_mortgages` is commercial property.
_KINDS = {
    "construction": r"construction|developers?|land_development",
    "commercial_property": r"cre|commercial_(real_estate|property|mortgages?)|non_?residential",
    "mortgage": r"mortgages?|residential|housing|home_loans?",
    "consumer": r"consumer|cards?|auto_loans?|personal_loans?",
    "business": r"business(es)?|corporates?|corporations|commercial_(and_)?industrial|smes?",
}


def _could_be(role: str, values: pd.Series) -> bool:
    if role in _LEVELS:
        return bool((values > 0).all() and not (np.log(values).diff().abs() > _LARGEST_STEP).any())
    return bool((values > (0 if role == "unemployment" else -100)).all())


def _series(
    macro: pd.DataFrame, roles: Roles, variables: Mapping[str, Variable]
) -> Iterator[tuple[str, str | None, str]]:
    history = {str(name): rows["value"] for name, rows in macro.groupby("series")}
    by_key = {name_key(name): name for name in history}
    for name, variable in variables.items():  # `real_gdp = { series = "v62305752" }` names it too
        if variable.series in history:
            plain = name if variable.transform == "level" else name.removesuffix("_growth")
            by_key[name_key(plain)] = variable.series
    found = {role: (name, "settings") for role, name in roles if name}
    for role, (name, _) in found.items():
        if name not in history:
            raise SettingsError(
                f'creditstress.toml: roles.{role} is "{name}", which landing/macro does not have.'
                f"{suggestion(name, history)} Add the series, or remove the role."
            )
    other = dict(ALTERNATIVES) | {second: first for first, second in ALTERNATIVES}
    for role, usual in _USUAL_NAMES.items():
        present = (by_key[key] for key in map(name_key, usual) if key in by_key)
        fitting = [name for name in present if _could_be(role, history[name])]
        if fitting and role not in found and other.get(role) not in found:
            found[role] = fitting[0], "name"
    for role in _USUAL_NAMES:
        if role in found:
            yield role, *found[role]
        elif other.get(role) not in found and role not in dict(ALTERNATIVES).values():
            yield role, None, "missing"


def _kind(segment: str, is_industry: bool, given: Mapping[str, str]) -> tuple[str, str]:
    if segment in given:
        return given[segment], "settings"
    for kind, words in _KINDS.items():
        # An industry called `consumer_goods` or `housing` is still made of firms.
        possible = not (is_industry and kind in ("mortgage", "consumer"))
        if possible and re.search(rf"(^|_)({words})(_|$)", slug(segment)):
            return kind, "name"
    return ("business", "name") if is_industry else (GENERAL, "missing")


def find_roles(
    macro_series: pd.DataFrame,
    is_industry: Mapping[str, bool],
    roles: Roles,
    segment_kinds: Mapping[str, str],
    variables: Mapping[str, Variable],
) -> pd.DataFrame:
    """`loss_roles`, for the segments that `is_industry` lists."""
    rows = [("roles", *row) for row in _series(macro_series, roles, variables)]
    for segment, industry in is_industry.items():
        rows.append(("segment_kinds", segment, *_kind(segment, industry, segment_kinds)))
    return LOSS_ROLES.conform(pd.DataFrame(rows, columns=LOSS_ROLES.names))


def named(loss_roles: pd.DataFrame, setting: str) -> dict[str, str]:
    rows = loss_roles[loss_roles["setting"] == setting].dropna(subset="value")
    return dict(zip(rows["name"], rows["value"], strict=True))
