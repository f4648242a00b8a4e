"""What the bank block would lack, found without any PD model's results."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from creditstress.banks.opening import open_banks
from creditstress.banks.scenario import Scenario, each_scenario, managed_asset_index, require_known
from creditstress.banks.securities import opening_holdings
from creditstress.errors import CreditStressError, InputError, SettingsError
from creditstress.names import name_key
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import BANK_BALANCE_SHEETS, BANK_PORTFOLIOS


def _require_growth(scenario: Scenario, region: str, book: str, settings: BanksSettings) -> None:
    if region not in settings.regions:
        raise SettingsError(
            f'landing/bank_portfolios has the region "{region}", which is not under '
            "[banks.regions]. Add it, or correct the name."
        )
    for own, series in settings.regions[region].credit.items():
        if own == book:
            scenario.index(series, f"banks.regions.{region}.credit")


def _require_rates(
    scenario: Scenario,
    name: str,
    holders: pd.Series,
    segments: pd.Series,
    given: pd.DataFrame | None,
    settings: BanksSettings,
) -> None:
    own, setting = settings.portfolio(name), f"banks.portfolios.{name}"
    if own.npl_percent:
        scenario.path(own.npl_percent, setting)
    if own.house_prices:
        scenario.index(own.house_prices, setting)
    segment = own.segment or name
    if own.source == "projection" and name_key(segment) not in set(map(name_key, segments)):
        raise SettingsError(
            f'{setting} takes default rates from the segment "{segment}", which the returns do '
            "not have. Give the portfolio another `segment` or `source`."
        )
    if own.source == "feed" and given is not None:
        rows = scenario.rows(given[given["portfolio"] == name])
        filed = set(zip(rows["bank"], rows["quarter"], strict=True))
        for bank, quarter in sorted({(b, q) for b in holders for q in scenario.quarters} - filed):
            raise InputError(
                f'landing/bank_given_default_rates has no rate of "{name}" at {bank} for '
                f'{quarter} of the scenario "{scenario.name}". Add it.'
            )


def lacking_inputs(
    macro: pd.DataFrame,
    scenarios: pd.DataFrame,
    balance_sheets: pd.DataFrame,
    income: pd.DataFrame,
    portfolios: pd.DataFrame,
    grades: pd.DataFrame,
    segment_loans: pd.DataFrame,
    settings: BanksSettings,
    securities: pd.DataFrame | None = None,
    given_default_rates: pd.DataFrame | None = None,
) -> list[str]:
    """A message for each thing that would stop a scenario, all at once."""
    segments = segment_loans["segment"].drop_duplicates()

    def trials(scenario: Scenario) -> Iterator[Callable[[], object]]:
        yield partial(open_banks, scenario, balance_sheets, income, portfolios, grades, settings)
        yield partial(managed_asset_index, scenario, settings)
        held = scenario.opening_rows(portfolios, BANK_PORTFOLIOS)
        for name, holders in held.groupby("portfolio")["bank"]:
            yield partial(
                _require_rates, scenario, name, holders, segments, given_default_rates, settings
            )
        for region, book in held.groupby(["region", "book"]).groups if settings.regions else ():
            yield partial(_require_growth, scenario, region, book, settings)
        if securities is not None:
            sheets = scenario.opening_rows(balance_sheets, BANK_BALANCE_SHEETS)
            yield partial(opening_holdings, scenario, securities, sheets, settings)

    found: list[str] = []

    def attempt(trial: Callable[[], object]) -> None:
        try:
            trial()
        except CreditStressError as problem:
            found.append(str(problem))

    def attempt_all() -> None:
        for scenario in each_scenario(macro, scenarios, settings):
            for trial in trials(scenario):
                attempt(trial)

    names = set(portfolios["portfolio"])
    attempt(partial(require_known, settings.portfolios, names, "banks.portfolios", "portfolio"))
    attempt(attempt_all)
    return list(dict.fromkeys(found))
