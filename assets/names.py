"""Which of the names in the settings a step is given: to spell its data by, or to look for."""

from collections.abc import Callable, Iterable
from functools import cache

from assets.step import Derived
from creditstress.settings.load import parse_settings
from creditstress.settings.names import Mention, mentions, spellings_of
from creditstress.settings.root import Settings

_latest: list[tuple[Settings, list[Mention]]] = []


def _mentions(settings: Settings) -> list[Mention]:
    """Every feed of a graph asks, so the latest answer is kept."""
    for asked, answer in _latest:
        if asked is settings:
            return answer
    # The challengers' default baseline must not respell a scenario when none of them reads it.
    idle = "" if "published_estimates" in settings.challengers.models else "challengers.baseline"
    found = [one for one in mentions(settings) if one.given or one.setting != idle]
    _latest[:] = [(settings, found)]
    return found


@cache
def _preset() -> tuple[Settings, frozenset[Mention]]:
    preset = parse_settings(b"")
    return preset, frozenset(mentions(preset))


def _keys(found: Iterable[Mention]) -> list[str]:
    return sorted({one.setting.partition(".")[0] for one in found})


def spelled_in(settings: Settings, kind: str) -> tuple[str, ...]:
    return spellings_of(_mentions(settings), kind)


def spelled_by(settings: Settings, kinds: Iterable[str]) -> Derived:
    """By kind, the spellings that the data are to take."""
    named = {kind: names for kind in kinds if (names := spelled_in(settings, kind))}
    return Derived(named, *_keys(one for one in _mentions(settings) if one.kind in named))


def looked_for(settings: Settings, wanted: Callable[[Mention], bool]) -> Derived:
    """The user's own names that nothing in the settings defines, as far as they are `wanted`."""
    every, (preset, papers) = _mentions(settings), _preset()
    defined = {(one.kind, one.name) for one in every if one.defines}

    def is_the_papers(one: Mention) -> bool:
        own_model = one.setting == "models" and settings.models[one.name] != preset.models[one.name]
        return preset.variables.keys() <= settings.variables.keys() and not own_model

    found = tuple(
        one
        for one in every
        if wanted(one) and one.given and (one.kind, one.name) not in defined
        if not (one in papers and is_the_papers(one))
    )
    return Derived(found, *_keys(found))
