"""Time 10,000 draws of the second-round model for the demo's six banks."""

import time
import tomllib

import numpy as np
import pandas as pd

from creditstress.banks.assessment import Feeds, assess
from creditstress.banks.default_rates import project_default_rates
from creditstress.sample.blocks import banks as demo
from creditstress.sample.world import simulate
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import ALL_BANKS

TARGET_SECONDS = 5


def main():
    world = simulate()
    files = demo.files(world)
    feeds = Feeds(
        **{path.split("/")[0].removeprefix("bank_"): rows for path, rows in files.items()}
    )
    recession = demo.nominal(world.scenarios["severe_recession"])
    macro = demo.nominal(world.macro).melt("quarter", var_name="series")
    scenarios = recession.melt("quarter", var_name="series").assign(scenario="stress")
    settings = BanksSettings.model_validate(tomllib.loads(demo.SETTINGS)["banks"])
    history = world.true_pds.assign(poisson_lambda=3.0)
    today = history[history["quarter"] == world.last_quarter].drop(columns="quarter")
    # The worse the scenario, the more draws reach the fixed points and the clearing.
    for peak in (3, 6, 12):
        hump = 1 + (peak - 1) * np.sin(np.linspace(0, np.pi, len(recession)))
        paths = pd.concat(
            today.assign(quarter=quarter, pd=multiple * today["pd"])
            for quarter, multiple in zip(recession["quarter"], hump, strict=True)
        ).assign(scenario="stress", model="arx", upper_80=np.nan)
        wall, cpu = time.perf_counter(), time.process_time()
        rates = project_default_rates(
            feeds.portfolios, feeds.grades, macro, scenarios, settings, paths, history
        )
        risk = assess(feeds, rates, macro, scenarios, settings)["capital_risk"].set_index("bank")
        print(
            f"Default rates peak at {peak} times today's, fire sales in "
            f"{risk.at[ALL_BANKS, 'fire_sale']:.0%} of {settings.second_round.draws:,} draws: "
            f"{time.perf_counter() - wall:.2f} s, {time.process_time() - cpu:.2f} s of CPU "
            f"(target {TARGET_SECONDS} s)"
        )


if __name__ == "__main__":
    main()
