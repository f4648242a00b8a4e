"""Many scenarios: how their results are spread, and which of them get detail."""

from collections.abc import Iterator
from dataclasses import replace

from creditstress.release import Release
from creditstress.report import distribution
from creditstress.report.blocks import Block, Text
from creditstress.report.headline import has_many_scenarios, headline_scenario
from creditstress.report.sections.summary import opening

ORDER = 12
TITLE = "All the scenarios"
TABLES = ()


def blocks(release: Release) -> Iterator[Block]:
    if not has_many_scenarios(release):
        return
    yield Text(distribution.sentence(release), "lead")
    yield distribution.histograms(release)
    if headline_scenario(release):
        yield replace(opening(release)[2], title="The scenarios that this report shows in detail")
    else:
        yield distribution.listing(release)
    yield Text(
        "Detail goes to the headline, the most severe, the hardest on capital, the mildest, and a "
        "few that have a name rather than a number. The release's tables have every scenario."
    )
