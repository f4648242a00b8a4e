import numpy as np
import pandas as pd
import pytest
from scipy import stats

from creditstress.validation.scores import diebold_mariano, score_forecasts


def rows(model, pds, **band):
    origins = [f"{2000 + year}Q1" for year in range(len(pds))]
    labels = {"segment": "s", "poisson_lambda": 3.0, "scheme": "real_time", "model": model}
    blank = {"lower_80": np.nan, "upper_80": np.nan}
    return pd.DataFrame(
        labels | {"origin": origins, "horizon": 1, "pd": pds, "actual": 0.1} | blank | band
    )


def test_scores_by_hand():
    arx = rows("arx", [0.4, 0.5, 0.1], lower_80=[0.0, 0.2, 0.1], upper_80=0.6)
    scores, summary = score_forecasts(pd.concat([arx, rows("other", [0.1, 0.2])]))
    ours, other = summary.iloc[0], summary.iloc[1]
    assert ours["rmse"] == pytest.approx(np.sqrt(0.25 / 3))
    assert ours["bias"] == pytest.approx(0.7 / 3)
    assert ours["coverage"] == pytest.approx(2 / 3)
    assert ours["pinball_loss"] == pytest.approx((0.01 + 0.09 + 0.5 * 0.7 + 3 * 0.05) / 9)
    # Only the two outcomes that both models forecast are compared.
    assert other["relative_rmse"] == pytest.approx(0.1 / 0.5)
    assert other[["coverage", "pinball_loss", "dm_p_value"]].isna().all()
    assert scores["rmse"].tolist() == summary["rmse"].tolist()


def test_at_one_step_diebold_mariano_is_the_t_test():
    gaps = np.random.default_rng(0).normal(0.3, 1, 30)
    assert diebold_mariano(gaps, 1) == pytest.approx(tuple(stats.ttest_1samp(gaps, 0)))


def test_at_longer_horizons_it_is_newey_west_with_the_small_sample_factor():
    from statsmodels.api import OLS

    gaps = np.convolve(np.random.default_rng(0).normal(0.1, 1, 63), np.ones(4), "valid")
    options = {"maxlags": 3, "use_correction": False}
    t = OLS(gaps, np.ones(60)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    assert diebold_mariano(gaps, 4)[0] == pytest.approx(t * np.sqrt((61 - 8 + 12 / 60) / 60))


def test_a_better_model_has_a_negative_statistic_and_a_twin_has_none():
    pds = 0.1 + np.random.default_rng(0).normal(0, 0.02, 40)
    models = [rows("arx", pds), rows("better", (pds + 0.1) / 2), rows("twin", pds * (1 + 1e-8))]
    summary = score_forecasts(pd.concat(models))[1].set_index("model")
    assert summary.at["better", "dm_statistic"] < -3
    assert np.isnan(summary.at["twin", "dm_statistic"])
