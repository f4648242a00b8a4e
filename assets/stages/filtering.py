"""The PD filter, a branch for each λ."""

from collections.abc import Iterable

from assets.step import ANY_RETURNS, Group, Setting, Step, branch
from creditstress.cdm.filter_rules import CELLS_USABLE, filter_rules
from creditstress.cdm.history import filter_banks, filter_segments
from creditstress.settings.root import Settings
from creditstress.tables import history


def steps(settings: Settings) -> Iterable[Step]:
    if not settings.project.corporate_model:
        return
    method = settings.filter.method
    for poisson_lambda in settings.filter.lambdas:
        folder = branch(poisson_lambda)
        arguments = {
            "poisson_lambda": poisson_lambda,
            "method": Setting("filter", method),
            "sample_end": Setting("sample.end") if method.start_rule == "iterate" else None,
        }
        yield Step(
            name=f"filter_{folder}",
            folder=folder,
            group=Group.MODELS,
            function=filter_segments,
            outputs=(history.PD_HISTORY, history.PD_FLOWS, history.FILTER_DIAGNOSTICS),
            inputs={"segment_loans": "prepared/segment_loans", "anchor_pds": "prepared/anchor_pds"},
            arguments={
                **arguments,
                "borrow": Setting("anchor.borrow"),
                "scale": Setting("anchor.scale"),
                "excess_share": Setting("checks.excess_share"),
            },
            rules=filter_rules(settings.checks.excess_share),
            suite=True,
            only_with=ANY_RETURNS,
        )
        yield Step(
            name=f"filter_banks_{folder}",
            folder=folder,
            group=Group.MODELS,
            function=filter_banks,
            outputs=(history.BANK_PD_HISTORY, history.BANK_FILTER_DIAGNOSTICS),
            inputs={
                "bank_loans": "prepared/bank_loans",
                "bank_anchor_pds": "prepared/bank_anchor_pds",
                "filter_diagnostics": f"{folder}/filter_diagnostics",
            },
            arguments=arguments,
            rules=(CELLS_USABLE,),
            suite=True,
            only_with=ANY_RETURNS,
        )
