from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from creditstress.rules import Rule
from quality.suites import findings, rule_verdicts

VALUES = st.lists(st.sampled_from([np.nan, -np.inf, np.inf, -1, 0, 0.5, 1, 1 + 1e-15]), max_size=8)


@given(VALUES, st.sampled_from([None, 0]), st.sampled_from([None, 1]))
@example([np.nan, -np.inf, np.inf, 0, 1], 0, 1)
def test_a_direct_comparison_gives_the_verdict_of_the_suite(values, low, high):
    rule = Rule("r", "", lambda: pd.DataFrame({"value": values}), "{value}", low, high)
    assert rule_verdicts("a", [rule], {}, as_suite=False) == rule_verdicts("a", [rule], {})


def test_rules_that_share_a_range_keep_their_own_rows():
    def rule(name, *values):
        return Rule(name, "", lambda: pd.DataFrame({"value": values}), "{value}", high=0)

    rules = [rule("a", 0, 1), rule("empty"), rule("b", 2, 0, np.nan), rule("c", 0)]
    assert findings(rules, {}) == {"a": ["1"], "b": ["2.0", "nan"]}


@pytest.mark.parametrize("blocking", [True, False])
def test_a_rule_that_breaks_down_is_passed_over_only_after_a_refusal(blocking):
    failing = Rule("a", "", lambda: pd.DataFrame({"value": [1]}), "no", high=0, blocking=blocking)
    broken = Rule("b", "", lambda: pd.DataFrame()["absent"], "", high=0)
    with nullcontext() if blocking else pytest.raises(KeyError):
        assert findings([failing, broken], {}) == {"a": ["no"]}
