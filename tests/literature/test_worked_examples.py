"""The examples in docs/literature-models.md."""

import numpy as np
import pandas as pd

from creditstress.literature.bankruptcies import bankruptcy_pds
from creditstress.literature.error_correction import ErrorCorrection, simulate
from creditstress.literature.local_projections import default_state
from creditstress.literature.logit import logit_design
from creditstress.literature.polynomial import log_odds, logistic
from creditstress.settings.literature import BankruptcyProxySettings, PanelEcmSettings


def test_the_logit_models():
    x = logit_design(np.array([[0.0], [-3.0], [0.0]]), lags=1, degree=3)[1:]
    pds = logistic(x @ np.array([[-5, -0.2, 0, 0], [-5, -0.2, 0.02, -0.01]]).T)
    assert pds.round(4).tolist() == [[0.0067, 0.0067], [0.0121, 0.0189]]


def test_default_rates_from_bankruptcies():
    counts = {"bankruptcies": [210, 236], "establishments": [98_000, 98_400]}
    rows = pd.DataFrame(counts | {"observed_pd": [0.0071, None], "defaults_per_bankruptcy": 2.5})
    found = bankruptcy_pds(rows.assign(segment="manufacturing"), BankruptcyProxySettings())
    assert (found["scale"][0].round(3), found["pd"][1].round(5)) == (1.325, 0.00795)


def test_a_local_projection():
    states = default_state(log_odds(np.full(2, 0.005), 1e-9), np.array([[0.0], [-1.8]]), 1)
    usual, shocked = logistic(states @ [0, 1, -0.1])
    assert (shocked.round(4), (shocked / usual).round(2)) == (0.006, 1.2)


def test_error_correction():
    long_run, short_run = np.array([[0, 0.25]]), np.array([[0, -0.3, 0, 0.1]])
    model = ErrorCorrection(long_run, short_run, long_run, short_run, np.zeros((1, 1)))
    rise = np.r_[0, 0, np.full(40, 2.0)][:, None, None]
    calm = np.zeros((40, 1, 1))
    y = simulate(model, np.zeros((2, 1)), np.ones((42, 1)), [rise], calm, PanelEcmSettings())
    assert np.exp(y.ravel()[[2, 3, 4, -1]]).round(2).tolist() == [1.22, 1.34, 1.42, 1.65]
