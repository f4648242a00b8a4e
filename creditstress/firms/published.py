"""The Bank of Japan's satellite coefficients, for users who have no panel to estimate them on."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from creditstress.errors import SettingsError


def published_coefficients() -> pd.DataFrame:
    """`equation, term, industry, estimate`, under the paper's nine industries."""
    printed = pd.read_csv(Path(__file__).with_name("published.csv"), comment="#")
    return printed.melt(["equation", "term"], var_name="industry", value_name="estimate").dropna()


def published_for(
    industries: Sequence[str], stand_ins: Mapping[str, str], equation: str
) -> pd.DataFrame:
    """The rows of `firm_satellites` whose equation starts with `equation`, for each industry."""
    printed = published_coefficients()
    printed = printed[printed.equation.str.startswith(equation)]
    known = list(printed.industry.unique())
    if unmatched := [name for name in industries if stand_ins.get(name, name) not in known]:
        raise SettingsError(
            f"The Bank of Japan published no coefficients for: {', '.join(unmatched)}. Under "
            f"[firms.satellites.published_industries], give each one of: {', '.join(known)}."
        )
    return pd.concat(
        printed[printed.industry == stand_ins.get(name, name)].assign(
            industry=name, fitted_on="published"
        )
        for name in industries
    )
