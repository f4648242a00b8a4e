import numpy as np
import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

from creditstress.rules import Rule
from quality.suites import rule_verdicts

VALUES = st.lists(st.sampled_from([np.nan, -np.inf, np.inf, -1, 0, 0.5, 1, 1 + 1e-15]), max_size=8)


@given(VALUES, st.sampled_from([None, 0]), st.sampled_from([None, 1]))
@example([np.nan, -np.inf, np.inf, 0, 1], 0, 1)
def test_a_direct_comparison_gives_the_verdict_of_the_suite(values, low, high):
    rule = Rule("r", "", lambda: pd.DataFrame({"value": values}), "{value}", low, high)
    assert rule_verdicts("a", [rule], {}, as_suite=False) == rule_verdicts("a", [rule], {})
