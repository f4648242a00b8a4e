import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit, logit

from creditstress.errors import ModelError
from creditstress.literature.logit import experiments
from creditstress.settings.cdm import Window
from creditstress.settings.literature import PolynomialLogitSettings

RECESSION = slice(100, 104)  # 1026Q1 to 1026Q4


def true_odds(last_quarter, the_one_before, rate):
    return -5 - 0.1 * last_quarter - 0.005 * the_one_before**3 + 0.05 * rate


@pytest.fixture(scope="module")
def economy():
    rng = np.random.default_rng(3)
    growth, rate = 2 + lfilter([1], [1, -0.5], rng.normal(size=(2, 200)))
    growth[RECESSION] = [-2, -3, -5, -4]
    return growth, rate, expit(true_odds(np.roll(growth, 1), np.roll(growth, 2), np.roll(rate, 1)))


@pytest.fixture(scope="module")
def run(economy, long_frame):
    def run(pds=economy[2], sample=None, **options):
        return experiments(
            long_frame("variable", "value", growth=economy[0], rate=economy[1]),
            long_frame("segment", "pd", corporate=pds),
            PolynomialLogitSettings(variables=("growth", "rate"), **options),
            sample or Window(),
        )

    return run


def test_the_cubic_recovers_its_coefficients(run):
    found = run()[0].query("model == 'logit_cubic'").set_index("term")["estimate"]
    truth = {"intercept": -5, "growth@1": -0.1, "growth@2^3": -0.005, "rate@1": 0.05}
    assert len(found) == 25
    assert found.to_dict() == pytest.approx(dict.fromkeys(found.index, 0) | truth, abs=1e-9)


def test_the_first_quarter_of_each_experiment_has_its_closed_form(run, economy):
    growth, rate, pds = economy
    rows = run(initial_growth=(3.0,))[1].query("model == 'logit_cubic' and quarter == '1027Q1'")
    lift = 3 - growth[96:100].mean()
    assert set(rows["recession_start"]) == {"1026Q1"}
    assert set(rows["actual"]) == {pds[104]}
    assert dict(zip(rows["experiment"], logit(rows["pd"]), strict=True)) == pytest.approx(
        {
            "recession": true_odds(-4, -5, rate[103]),
            "severity": true_odds(-0.4, -0.5, rate[103]),
            "initial_growth": true_odds(-4 + lift, -5 + lift, rate[103]),
        }
    )


def test_only_the_linear_model_responds_in_proportion(run):
    rows = run(severities=(0.0, 1.0, 2.0))[1].query("experiment == 'severity'")
    odds = logit(rows.pivot(index=["model", "quarter"], columns="setting", values="pd"))
    bend = (odds[2.0] - 2 * odds[1.0] + odds[0.0]).abs().groupby("model").max()
    assert bend["logit_linear"] < 1e-9 < 1 < bend["logit_cubic"]
    assert rows.groupby("setting")["outside_range"].any()[[1.0, 2.0]].tolist() == [False, True]


def test_quarters_after_the_sample_do_not_reach_the_fit(run, economy):
    sample, altered = Window(end="1040Q4"), np.where(np.arange(200) < 160, economy[2], 0.5)
    assert run(sample=sample)[0].equals(run(altered, sample)[0])


def test_a_recession_at_the_end_of_history_has_no_actual_pds(run):
    rows = run(recession={"start": "1050Q1", "end": "1050Q4"})[1]
    assert rows["quarter"].min() == "1051Q1"
    assert rows["actual"].isna().all()


def test_a_zero_pd_is_floored_and_an_all_zero_one_refused(run, economy):
    assert np.isfinite(run(economy[2] * (np.arange(200) != 50))[0]["estimate"]).all()
    with pytest.raises(ModelError, match=r'"corporate".*no rate above zero'):
        run(np.zeros(200))


@pytest.mark.parametrize("year", ["1001", "1051", "0900"])
def test_refuses_a_recession_without_history(run, year):
    with pytest.raises(ModelError, match=r"polynomial_logit\.recession"):
        run(recession={"start": f"{year}Q1", "end": f"{year}Q4"})
