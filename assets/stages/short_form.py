"""The bank block's short form: capital from one feed and the headline model's losses."""

from collections.abc import Iterator

from assets.feeds import feed_steps
from assets.stages import losses
from assets.stages.validation import only_those_tested, projector_wiring
from assets.step import ByScenario, Every, Group, Setting, Step
from creditstress.errors import SettingsError
from creditstress.settings.root import Settings
from creditstress.short_form import checks, projection
from creditstress.short_form.reverse import reverse_capital
from creditstress.tables.results import EXPECTED_LOSSES
from creditstress.tables.short_form import BANK_SUMMARIES
from creditstress.tables.validation import REVERSE_STRESS
from creditstress.validation.checks import TARGETS_REACHED

FOLDER, SUMMARIES = "short_form", f"checked/{BANK_SUMMARIES.name}"


def steps(settings: Settings) -> Iterator[Step]:
    if (own := settings.short_form) is None:
        return
    if settings.banks is not None:
        raise SettingsError(
            "creditstress.toml has both [banks] and [short_form], which are two ways to the same "
            "capital ratios. Keep one."
        )
    if not losses.is_on(settings):
        raise SettingsError(
            "creditstress.toml: [short_form] reads the scenarios through the loss model, which is "
            'off. Set headline_model = "recommended" under [projection], or add "recommended" to '
            "challengers.models."
        )
    needed_by = None if own.scenarios else "banks"
    yield from feed_steps(
        BANK_SUMMARIES, settings, rules=checks.FEED_RULES, arguments={"needed_by": needed_by}
    )
    yield Step(
        name="short_form_capital",
        folder=FOLDER,
        group=Group.BANKS,
        function=projection.project_capital,
        outputs=projection.TABLES,
        inputs={
            **losses.fitted(settings),
            "loss_scenarios": f"{losses.FOLDER}/loss_scenarios",
            "expected_losses": Every(EXPECTED_LOSSES),
            "summaries": SUMMARIES,
        },
        arguments={
            "settings": Setting("short_form"),
            "losses": Setting("losses"),
            "headline": Setting("projection.headline_model"),
            "starting_pds": Setting("projection.starting_pds"),
            "poisson_lambda": Setting("filter.headline"),
        },
        rules=checks.RESULT_RULES,
        by_scenario=ByScenario(own.named_scenarios),
    )
    if any(test.cet1_ratio for test in settings.reverse_stress):
        inputs, arguments = projector_wiring(settings)
        yield Step(
            name="short_form_reverse_stress",
            folder=FOLDER,
            group=Group.BANKS,
            function=reverse_capital,
            outputs=(REVERSE_STRESS,),
            inputs={**inputs, "summaries": SUMMARIES},
            arguments={
                **arguments,
                "tests": Setting("reverse_stress"),
                "settings": Setting("short_form"),
            },
            rules=(TARGETS_REACHED,),
            by_scenario=only_those_tested(settings),
        )
