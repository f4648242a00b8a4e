"""A release's settings, cut down to what one what-if needs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from creditstress.losses.model import RECOMMENDED
from creditstress.settings.root import Settings

_SUPPLIERS = ("households", "firms")
_SIDE_BLOCKS = ("ramm", "panel_ecm", "polynomial_logit", "local_projections", "bankruptcy_proxy")


def _for_scenarios(value: Any, judged_as: Mapping[str, str]) -> Any:
    """No list limits the scenarios that run, and each takes the entries of its `judged_as`."""
    if isinstance(value, BaseModel):
        fields = {name: _for_scenarios(part, judged_as) for name, part in value}
        if isinstance(fields.get("scenarios"), tuple):
            fields["scenarios"] = None
        return value.model_copy(update=fields)
    if isinstance(value, tuple) and all(hasattr(entry, "scenario") for entry in value) and value:
        return tuple(
            entry.model_copy(update={"scenario": name})
            for name, original in judged_as.items()
            for entry in value
            if entry.scenario == original
        )
    return value


def judgements(settings: Settings, scenario: str) -> dict[str, list[BaseModel]]:
    """The entries for this scenario alone, by their setting, such as `overlays`."""

    def found(value: Any, key: str) -> Iterator[tuple[str, list[BaseModel]]]:
        if isinstance(value, BaseModel):
            for name, part in value:
                yield from found(part, f"{key}.{name}".lstrip("."))
        elif isinstance(value, tuple):
            yield key, [entry for entry in value if getattr(entry, "scenario", None) == scenario]

    unused = ("reverse_stress", *_SIDE_BLOCKS)
    return {key: own for key, own in found(settings, "") if own and not key.startswith(unused)}


def models_read(settings: Settings, headline: str) -> set[str]:
    """The models behind the headline loss and the banks' capital."""
    banks = settings.banks
    own = [banks.model, *(one.model for one in banks.portfolios.values())] if banks else []
    return {headline, *filter(None, own)}


def suppliers(settings: Settings) -> set[str]:
    """The blocks from which the banks take default rates."""
    portfolios = settings.banks.portfolios.values() if settings.banks else ()
    return set(_SUPPLIERS).intersection(portfolio.source for portfolio in portfolios)


def narrowed(
    settings: Settings, headline: str, lambdas: Sequence[float], judged_as: Mapping[str, str]
) -> Settings:
    """Without the values of λ, the challengers and the blocks that lead to no wanted result."""
    wanted = models_read(settings, headline)
    if getattr(settings, "short_form", None):
        wanted.add(RECOMMENDED)
    models = tuple(name for name in settings.challengers.models if name in wanted)
    idle = (*_SIDE_BLOCKS, *set(_SUPPLIERS) - suppliers(settings))
    changes = dict.fromkeys(idle) | {
        "filter": settings.filter.model_copy(update={"lambdas": tuple(dict.fromkeys(lambdas))}),
        "challengers": settings.challengers.model_copy(update={"models": models}),
        "backtests": settings.backtests.model_copy(update={"enabled": False}),
        "reverse_stress": (),
    }
    if (firms := settings.firms) and "firms" not in idle:
        other = "probit" if firms.supplier == "kicr" else "kicr"
        changes["firms"] = firms.model_copy(update={other: None, "supplies": firms.supplier})
    return _for_scenarios(settings.model_copy(update=changes), judged_as)
