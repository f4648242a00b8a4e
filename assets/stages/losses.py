"""The loss model, `recommended`: its history, its fit, its projections and its backtests."""

from collections.abc import Iterable

from assets.step import SEED, ByScenario, Every, Group, Input, InputStep, Setting, Step, branch
from creditstress.losses import checks, projection
from creditstress.losses.history import gather_history
from creditstress.losses.model import RECOMMENDED, fit_effects
from creditstress.settings.root import Settings
from creditstress.tables import losses as tables
from creditstress.tables.history import PD_HISTORY
from creditstress.tables.validation import BACKTEST_FORECASTS
from creditstress.validation.observed import backtest_losses

FOLDER = "loss_model"
BOOKS = f"{FOLDER}/loss_books"
HISTORY: dict[str, Input] = {
    "loss_books": BOOKS,
    "loss_roles": f"{FOLDER}/loss_roles",
    "macro_series": "prepared/macro_series",
}
_HEADLINE = Setting("projection.headline_model")


def is_on(settings: Settings) -> bool:
    listed = settings.project.corporate_model and RECOMMENDED in settings.challengers.models
    return listed or settings.projection.headline_model == RECOMMENDED


def fitted(settings: Settings) -> dict[str, Input]:
    """The inputs of `LossModel.of`."""
    modelled = settings.project.corporate_model
    pds = f"{branch(settings.filter.headline)}/pd_history" if modelled else Every(PD_HISTORY)
    fit = {name: f"{FOLDER}/{name}" for name in ("loss_effects", "loss_covariances")}
    return {**HISTORY, **fit, "pd_history": pds}


def steps(settings: Settings) -> Iterable[Step]:
    if not is_on(settings):
        return
    yield InputStep(
        name="gather_loss_history",
        folder=FOLDER,
        group=Group.INPUTS,
        function=gather_history,
        outputs=(tables.LOSS_BOOKS, tables.LOSS_ROLES),
        inputs={
            "bank_loans": "prepared/bank_loans",
            "write_offs": "checked/write_offs",
            "macro_series": "prepared/macro_series",
        },
        arguments={
            "roles": Setting("roles"),
            "segment_kinds": Setting("segment_kinds"),
            "variables": Setting("variables"),
            "headline": _HEADLINE,
        },
        rules=checks.HISTORY_RULES,
    )
    yield Step(
        name="fit_loss_model",
        folder=FOLDER,
        group=Group.MODELS,
        function=fit_effects,
        outputs=(tables.LOSS_EFFECTS, tables.LOSS_COVARIANCES),
        inputs=HISTORY,
        arguments={"sample": Setting("sample")},
        only_with=BOOKS,
    )
    overlays = tuple(o for o in settings.overlays if o.model in (None, RECOMMENDED))
    yield Step(
        name="project_loss_model",
        folder=FOLDER,
        group=Group.PROJECTIONS,
        function=projection.project_losses,
        outputs=(*projection.TABLES, tables.LOSS_SCENARIOS),
        inputs={**fitted(settings), "scenario_series": "prepared/scenario_series"},
        arguments={
            "losses": Setting("losses"),
            "poisson_lambda": Setting("filter.headline"),
            "seed": SEED,
            "unreconciled": Setting("projection.unreconciled"),
            "overlays": Setting("overlays", overlays),
            "starting_pds": Setting("projection.starting_pds"),
            "headline": _HEADLINE,
        },
        rules=checks.PROJECTION_RULES,
        by_scenario=ByScenario(),
        batched=True,
        only_with=BOOKS,
    )
    if settings.backtests.enabled:
        yield Step(
            name="backtest_loss_model",
            folder=FOLDER,
            group=Group.VALIDATION,
            function=backtest_losses,
            outputs=(tables.LOSS_BACKTESTS, tables.LOSS_SCORES, tables.WORST_EPISODE),
            inputs={
                **HISTORY,
                "pd_history": fitted(settings)["pd_history"],
                "backtest_forecasts": Every(BACKTEST_FORECASTS),
            },
            arguments={
                "losses": Setting("losses"),
                "sample": Setting("sample"),
                "horizon": Setting("backtests.horizon"),
                "poisson_lambda": Setting("filter.headline"),
                "seed": SEED,
                "headline": _HEADLINE,
            },
            rules=checks.BACKTEST_RULES,
            only_with=BOOKS,
        )
