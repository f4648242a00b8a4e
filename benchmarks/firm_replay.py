"""Replay 2008–11 on the demo's firms of 2007, against the defaults that their generator drew.

    python -m benchmarks.firm_replay [--firms 20000]

The models have the demo's settings and are estimated on all years, so this tests how they carry
statements through a scenario, and not how they forecast.
"""

import argparse
import tomllib

import pandas as pd

from creditstress.firms.kicr_model import estimate_kicr
from creditstress.firms.kicr_stress import stress_kicr
from creditstress.firms.probit_drift import estimate_drift
from creditstress.firms.probit_model import estimate_probit
from creditstress.firms.probit_stress import stress_probit
from creditstress.firms.satellites import estimate_satellites
from creditstress.firms.statements import prepare_statements
from creditstress.sample.blocks import firms as demo
from creditstress.sample.world import simulate
from creditstress.settings.cdm import LossSettings
from creditstress.settings.firms import FirmsSettings, FirmStress
from creditstress.tables.firms import ALL_INDUSTRIES, FIRMS

YEARS = range(2008, 2012)


def replay(firms: int, settings: FirmsSettings) -> pd.DataFrame:
    world, sample = simulate(), settings.sample
    rates = world.true_pds.query("segment == 'corporate'").set_index("quarter")["pd"]
    macro = world.macro.set_index("quarter").assign(default_rate=rates).reset_index()
    macro = macro.melt("quarter", var_name="series").dropna()
    scenario = macro[macro.quarter.str[:4].astype(int).isin(YEARS)].assign(scenario="replay")
    statements = prepare_statements(FIRMS.conform(demo.panel(world, firms)), sample)
    stress = FirmStress(portfolio_year=YEARS[0] - 1), LossSettings()

    def annual(summary: pd.DataFrame, model: str) -> list[float]:
        rows = summary[(summary.scenario == "replay") & (summary.segment == ALL_INDUSTRIES)]
        return list(rows.annual_pd[rows.model == model])

    kicr = (
        estimate_kicr(statements, sample, settings.kicr)[0],
        *estimate_satellites(statements, macro, sample, settings.satellites),
    )
    method = sample, settings.kicr.root, settings.satellites
    by_kicr = stress_kicr(statements, *kicr, macro, scenario, *method, *stress)[1]

    probit = settings.probit.model_copy(update={"aggregate_rate": "default_rate", "horizons": 1})
    fit = estimate_probit(statements, macro, sample, probit, settings.folds, world.seed)[:3]
    signs = {name: variable.sign for name, variable in probit.macro.items()}
    moving, frozen = (
        stress_probit(statements, *fit, macro, scenario, probit, *stress, drift)[1]
        for drift in (estimate_drift(statements, *fit, macro, sample, probit, signs), None)
    )
    used = statements[statements.status == "used"]
    found = {
        "defaulted": list(used.groupby(used.year + 1).defaulted.mean()[list(YEARS)]),
        "kicr": annual(by_kicr, "kicr"),
        "probit_linear": annual(moving, "probit_linear"),
        "probit_cubic": annual(moving, "probit_cubic"),
        "probit_linear, statements frozen": annual(frozen, "probit_linear"),
    }
    return pd.DataFrame(found, YEARS).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--firms", type=int, default=20_000, help="alive in each year")
    settings = FirmsSettings.model_validate(tomllib.loads(demo.SETTINGS)["firms"])
    print("Per cent of firms a year")
    print((100 * replay(parser.parse_args().firms, settings)).round(2).to_string())


if __name__ == "__main__":
    main()
