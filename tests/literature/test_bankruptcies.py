import pandas as pd
import pytest

from creditstress.errors import InputError
from creditstress.literature.bankruptcies import FEED_RULES, PROXY_RULES, bankruptcy_pds
from creditstress.settings.literature import BankruptcyProxySettings
from creditstress.tables.literature import BANKRUPTCIES
from quality.suites import findings


def feed(**changes):
    columns = {
        "quarter": ["2000Q1", "2000Q2", "2000Q3"],
        "segment": "retail",
        "bankruptcies": [10, 20, 40],
        "establishments": 10_000,
    }
    return BANKRUPTCIES.conform(pd.DataFrame(columns | changes))


def proxy(**changes):
    return bankruptcy_pds(feed(**changes), BankruptcyProxySettings())


def failed(rules, **values):
    return {name for name, messages in findings(rules, values).items() if messages}


def test_the_two_steps():
    assert proxy()["pd"].tolist() == pytest.approx([0.003, 0.006, 0.012])
    rows = proxy(defaults_per_bankruptcy=[2, 2, 4], observed_pd=[0.003, 0.006, None])
    assert rows["pd"].tolist() == pytest.approx([0.003, 0.006, 0.024])


@pytest.mark.parametrize(
    ("observed", "message"), [([0, 0, None], "nothing sets"), ([0.5, None, None], "2 in 2000Q3")]
)
def test_refuses(observed, message):
    with pytest.raises(InputError, match=message):
        proxy(observed_pd=observed)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, set()),
        ({"establishments": 30}, {"bankruptcies_within_establishments"}),
        ({"defaults_per_bankruptcy": [2, None, 2]}, {"default_ratio_complete"}),
        ({"quarter": ["2000Q4", "2001Q4", "2002Q4"]}, {"bankruptcy_quarters_complete"}),
    ],
)
def test_feed_rules(changes, expected):
    rows = feed(**changes).assign(file="b.csv", sheet=None, row=[2, 3, 4])
    assert failed(FEED_RULES, rows=rows) == expected


def test_a_proxy_without_observed_rates_warns():
    assert failed(PROXY_RULES, bankruptcy_pds=proxy()) == {"proxy_is_scaled"}
    assert not failed(PROXY_RULES, bankruptcy_pds=proxy(observed_pd=0.01))
