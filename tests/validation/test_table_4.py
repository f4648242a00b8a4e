from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.challengers.known import scenario_start
from creditstress.challengers.models.autoregressive import Arx
from creditstress.challengers.models.published_estimates import PublishedEstimates
from creditstress.challengers.published import deviation_from_levels, published_transforms
from creditstress.errors import InputError, ModelError
from pipelines.cli import main

SPAN = pd.Index(quarters.span("2021Q1", "2060Q4"), name="quarter")
FLAT = pd.DataFrame(5.0, SPAN, list(published_transforms()))


def test_a_lasting_rise_in_unemployment_settles_at_the_long_run_multiplier():
    deviation = deviation_from_levels(FLAT, FLAT.assign(unemployment_rate=6.0), 3)
    assert deviation.iloc[:2].tolist() == pytest.approx([0.0092e-2, 0.0092e-2 * 2.5832])
    assert deviation.iloc[-1] == pytest.approx(0.0092e-2 / (1 - 1.5832 + 0.6687))


def test_a_fall_in_the_level_of_output_is_one_quarter_of_lower_growth():
    deviation = deviation_from_levels(FLAT, FLAT.assign(real_gdp=5 * np.exp(-0.01)), 1)
    assert deviation.iloc[:3].tolist() == pytest.approx([0, 0.0227e-2, 0.0227e-2 * 1.4235])
    assert deviation.iloc[-1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (FLAT.drop(columns="yield_5y"), "no yield_5y in 2021Q1"),
        (FLAT.assign(real_gdp=-1.0), "not its growth rate"),
        (FLAT.iloc[2:], "starts in 2021Q1"),
    ],
)
def test_unusable_paths_are_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        deviation_from_levels(FLAT, scenario, 3)


def test_the_command_needs_only_two_files(tmp_path, capsys):
    FLAT.iloc[:8].to_csv(tmp_path / "calm.csv")
    FLAT.iloc[:8].assign(unemployment_rate=6.0).to_csv(tmp_path / "slump.csv")
    assert main(["table4", str(tmp_path / "calm.csv"), str(tmp_path / "slump.csv")]) == 0
    header, first, *_ = capsys.readouterr().out.splitlines()
    assert header == "quarter,pd_deviation"
    assert float(first.removeprefix("2021Q1,")) == pytest.approx(0.0092e-2)
    assert main(["table4", str(tmp_path / "calm.csv"), str(tmp_path / "absent.csv")]) == 1


def test_as_a_challenger_it_adds_to_the_arx_baseline(economy):
    names, known, given = list(published_transforms()), economy.known, economy.scenario_predictors
    known = replace(known, macro=dict(known.macro) | dict.fromkeys(names, known.macro["noise"]))
    copied = {name: "jobless" if name == "unemployment_rate" else "noise" for name in names}
    extra = [given[given["variable"] == old].assign(variable=new) for new, old in copied.items()]
    start, path = scenario_start(known, pd.concat([given, *extra]), "slump", {}, "baseline")
    model = PublishedEstimates(transforms=published_transforms())
    fitted = model.fit(known)
    usual = Arx().project(fitted, start, path.baseline)["corporate"].pd
    found = model.project(fitted, start, path)["corporate"].pd
    assert found[0] - usual[0] == pytest.approx(2 * 0.0092e-2)
    with pytest.raises(ModelError, match="needs a baseline"):
        model.project(fitted, start, replace(path, baseline=None))
    with pytest.raises(ModelError, match="needs unemployment_rate"):
        PublishedEstimates(transforms={}).fit(known)
