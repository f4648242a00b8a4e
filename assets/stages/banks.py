"""From default rates to bank capital, and on to second-round effects."""

from collections.abc import Iterator
from typing import Any

from assets.feeds import feed_steps
from assets.names import looked_for, spelled_by
from assets.stages.validation import only_those_tested, projector_wiring
from assets.step import SEED, ByScenario, Derived, Every, Group, Input, Setting, Step
from creditstress.banks import cautions, checks
from creditstress.banks.bridge import bridge_losses
from creditstress.banks.default_rates import project_default_rates
from creditstress.banks.distribution import simulate_capital, solvency_waterfall
from creditstress.banks.interest import project_interest_rates
from creditstress.banks.reverse import reverse_capital
from creditstress.banks.solvency import project_solvency
from creditstress.intake.name_rules import NAMES_IN_FEED
from creditstress.rules import Rule
from creditstress.settings.banks import BanksSettings, SecondRoundSettings
from creditstress.settings.names import Mention
from creditstress.settings.root import Settings
from creditstress.tables import banks as tables
from creditstress.tables.history import BANK_LOANS, PD_HISTORY
from creditstress.tables.losses import LOSS_BANK_RATES
from creditstress.tables.results import EXPECTED_LOSSES, PROJECTIONS
from creditstress.tables.schema import Table
from creditstress.tables.supplied import SUPPLIED_DEFAULT_RATES, SUPPLIED_OPENING_RATES
from creditstress.tables.validation import REVERSE_STRESS
from creditstress.validation.checks import TARGETS_REACHED

FOLDER, GROUP = "banks", Group.BANKS

SERIES: dict[str, Input] = {
    "macro": "prepared/macro_series",
    "scenarios": "prepared/scenario_series",
}
DEFAULT_RATES = f"{FOLDER}/{tables.BANK_DEFAULT_RATES.name}"
INTEREST_RATES = f"{FOLDER}/{tables.BANK_INTEREST_RATES.name}"
CAPITAL = f"{FOLDER}/{tables.BANK_CAPITAL.name}"
CREDIT_LOSSES = f"{FOLDER}/{tables.BANK_CREDIT_LOSSES.name}"
_LISTED_IN = {"bank_portfolios": ("portfolio", "region"), "bank_securities": ("security",)}


def steps(settings: Settings) -> Iterator[Step]:
    if settings.banks is None:
        return
    # The solvency tool is not recomputed for a change to the second round.
    switch = SecondRoundSettings(enabled=settings.banks.second_round.enabled)
    first_round = settings.banks.model_copy(update={"second_round": switch})
    yield from _feeds(settings, settings.banks)
    yield _default_rates(first_round)
    yield _interest_rates(first_round)
    yield _solvency(first_round)
    yield _loss_bridge(first_round)
    yield _second_round(settings.banks)
    if any(test.cet1_ratio for test in settings.reverse_stress):
        yield _reverse_stress(settings, first_round)


def _checked(*names: str) -> dict[str, Input]:
    return {name: f"checked/bank_{name}" for name in names}


def _accounts(banks: BanksSettings) -> dict[str, Input]:
    securities = ("securities",) if banks.second_round.enabled else ()
    return _checked("balance_sheets", "income", "portfolios", "grades", *securities)


def _sources(banks: BanksSettings) -> set[str]:
    return {portfolio.source for portfolio in banks.portfolios.values()}


def _by_scenario(banks: BanksSettings) -> ByScenario:
    return ByScenario(frozenset({*(banks.scenarios or ()), *banks.second_round.illiquidity}))


def _must_be_held(one: Mention, banks: BanksSettings) -> bool:
    """Clients may hold a class of securities that no bank does."""
    return one.kind != "security" or one.name not in banks.managed_assets


def _feeds(settings: Settings, banks: BanksSettings) -> Iterator[Step]:
    def feed(
        table: Table, reads: str | None, *rules: Rule, required: bool = True
    ) -> Iterator[Step]:
        inputs = _checked(reads) if reads else {}
        arguments: dict[str, Any] = {"tolerance": Setting("banks.tolerance"), "needed_by": "banks"}
        if table != tables.BANK_BALANCE_SHEETS:
            inputs["bank_leader"] = f"raw/{tables.BANK_BALANCE_SHEETS.name}"
        if kinds := _LISTED_IN.get(table.name):
            named = spelled_by(settings, kinds).value(settings) | {"book": tables.BOOKS}
            arguments["named"] = Derived(named, "banks")
            arguments["mentioned"] = looked_for(
                settings, lambda one: one.kind in kinds and _must_be_held(one, banks)
            )
            rules = (*rules, NAMES_IN_FEED)
        yield from feed_steps(table, settings, required, rules, inputs, arguments)

    sheets, known = "balance_sheets", checks.BANK_IS_KNOWN
    yield from feed(
        tables.BANK_BALANCE_SHEETS, None, checks.BALANCED, checks.NAME_IS_FREE, checks.MATURING_FITS
    )
    yield from feed(
        tables.BANK_INCOME,
        sheets,
        checks.YIELD_IS_PLAUSIBLE,
        checks.INTEREST_IS_PAID,
        checks.INCOME_IS_QUARTERLY,
    )
    yield from feed(
        tables.BANK_PORTFOLIOS, sheets, known, checks.BOOK_IS_KNOWN, checks.LOANS_ADD_UP
    )
    yield from feed(
        tables.BANK_GRADES, "portfolios", checks.GRADE_IS_CLEAR, checks.GRADE_HAS_PORTFOLIO
    )
    if "feed" in _sources(banks):
        yield from feed(tables.BANK_GIVEN_DEFAULT_RATES, None)
    if banks.second_round.enabled:
        yield from feed(tables.BANK_SECURITIES, sheets, known, checks.SECURITIES_ADD_UP)
        yield from feed(
            tables.BANK_INTERBANK,
            sheets,
            known,
            checks.NO_SELF_LOANS,
            checks.INTERBANK_FITS,
            required=False,
        )


def _outside_rates(banks: BanksSettings) -> dict[str, Input]:
    inputs: dict[str, Input] = {}
    if _sources(banks) & {"households", "firms"}:
        inputs["supplied"] = Every(SUPPLIED_DEFAULT_RATES)
        inputs["supplied_opening"] = Every(SUPPLIED_OPENING_RATES)
    if "feed" in _sources(banks):
        inputs["given"] = "checked/bank_given_default_rates"
    return inputs


def _default_rates(banks: BanksSettings) -> Step:
    modelled = {"projections": Every(PROJECTIONS), "pd_history": Every(PD_HISTORY)}
    modelled["loss_bank_rates"] = Every(LOSS_BANK_RATES)
    return Step(
        "bank_default_rates",
        FOLDER,
        GROUP,
        project_default_rates,
        (tables.BANK_DEFAULT_RATES,),
        {**SERIES, **_checked("portfolios", "grades"), **modelled, **_outside_rates(banks)},
        {
            "settings": Setting("banks", banks),
            "model": Setting("projection.headline_model"),
            "poisson_lambda": Setting("filter.headline"),
        },
        (
            cautions.RATES_NOT_FLOORED,
            cautions.OPENING_RATES_ARE_KNOWN,
            cautions.SCENARIO_PASSES_THE_PEAK,
        ),
        by_scenario=_by_scenario(banks),
    )


def _interest_rates(banks: BanksSettings) -> Step:
    return Step(
        "bank_interest_rates",
        FOLDER,
        GROUP,
        project_interest_rates,
        (tables.BANK_INTEREST_RATES, tables.BANK_RATE_COEFFICIENTS),
        SERIES | _checked("balance_sheets", "income"),
        {"settings": Setting("banks", banks)},
        (cautions.RATES_SETTLE,),
        by_scenario=_by_scenario(banks),
    )


def _solvency(banks: BanksSettings) -> Step:
    return Step(
        "bank_solvency",
        FOLDER,
        GROUP,
        project_solvency,
        (tables.BANK_CAPITAL, tables.BANK_SYSTEM_CAPITAL, tables.BANK_CREDIT_LOSSES),
        {
            **SERIES,
            **_accounts(banks),
            "default_rates": DEFAULT_RATES,
            "interest_rates": INTEREST_RATES,
            "bank_loans": Every(BANK_LOANS),
        },
        {"settings": Setting("banks", banks)},
        (
            cautions.NO_BANK_DROPS_OUT,
            cautions.TWO_YEARS_OF_INCOME,
            cautions.LOANS_ARE_GRADED,
            cautions.LOANS_MATCH_RETURNS,
        ),
        by_scenario=_by_scenario(banks),
    )


def _loss_bridge(banks: BanksSettings) -> Step:
    return Step(
        "loss_bridge",
        FOLDER,
        GROUP,
        bridge_losses,
        (tables.LOSS_BRIDGE,),
        {
            **_checked("portfolios"),
            "expected_losses": Every(EXPECTED_LOSSES),
            "credit_losses": CREDIT_LOSSES,
            "default_rates": DEFAULT_RATES,
        },
        {
            "settings": Setting("banks", banks),
            "model": Setting("projection.headline_model"),
            "poisson_lambda": Setting("filter.headline"),
        },
    )


def _second_round(banks: BanksSettings) -> Step:
    if not banks.second_round.enabled:
        return Step(
            "capital_waterfall",
            FOLDER,
            GROUP,
            solvency_waterfall,
            (tables.CAPITAL_WATERFALL,),
            SERIES | {"capital": CAPITAL},
            {"settings": Setting("banks", banks)},
        )
    return Step(
        "bank_second_round",
        FOLDER,
        GROUP,
        simulate_capital,
        tables.SECOND_ROUND_TABLES,
        {
            **SERIES,
            **_checked("balance_sheets", "securities", "interbank"),
            "capital": CAPITAL,
            "credit_losses": CREDIT_LOSSES,
            "default_rates": DEFAULT_RATES,
        },
        {"settings": Setting("banks", banks), "seed": SEED},
        (cautions.NETWORK_IS_GIVEN,),
        by_scenario=_by_scenario(banks),
    )


def _reverse_stress(settings: Settings, banks: BanksSettings) -> Step:
    inputs, arguments = projector_wiring(settings)
    return Step(
        "bank_reverse_stress",
        FOLDER,
        GROUP,
        reverse_capital,
        (REVERSE_STRESS,),
        {
            **inputs,
            **SERIES,
            **_accounts(banks),
            **_outside_rates(banks),
            "interest_rates": INTEREST_RATES,
        },
        {
            **arguments,
            "tests": Setting("reverse_stress"),
            "settings": Setting("banks", banks),
        },
        (TARGETS_REACHED,),
        by_scenario=only_those_tested(settings),
    )
