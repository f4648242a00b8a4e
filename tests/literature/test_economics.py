"""A worse scenario never helps, and the horizon, the order of segments and units do not matter."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditstress.challengers.interface import MacroPath
from creditstress.settings.root import Settings
from creditstress.validation.catalogue import offered

LENGTH = 10
AMOUNTS = ("total_loans", "impaired_loans", "inflow")

few = settings(max_examples=3)
seeds = st.integers(0, 999)


@pytest.fixture(
    scope="module", params=["logit_linear", "logit_cubic", "lp_linear", "lp_cubic", "panel_ecm"]
)
def fitted(request, known):
    model = offered(Settings())[request.param]
    return model, model.fit(known)


def wander(known, seed, length=LENGTH, rise=0.0):
    """Inside the sample's range, where a cubic can be believed."""
    moves = np.random.default_rng(seed).uniform(-0.5, 0.5, (3, LENGTH))[:, :length]
    ahead = {"growth": 0.5 + moves[0], "unemployment": 5.5 + rise + moves[1], "noise": moves[2]}
    macro = {name: np.r_[past, ahead[name]] for name, past in known.macro.items()}
    return MacroPath(macro, len(known.quarters), length, scenario="s")


def pds(model, parameters, known, path):
    found = model.project(parameters, known, path)
    return np.array([found[segment].pd for segment in sorted(known.books)])


@few
@given(seed=seeds, rise=st.floats(0.3, 1))
def test_more_unemployment_brings_more_defaults(fitted, known, seed, rise):
    calm, worse = (pds(*fitted, known, wander(known, seed, rise=x)) for x in (0, rise))
    assert (worse.sum(axis=1) > calm.sum(axis=1)).all()


@few
@given(seed=seeds, length=st.integers(1, LENGTH - 1))
def test_a_quarter_does_not_depend_on_what_follows(fitted, known, seed, length):
    whole, cut = (pds(*fitted, known, wander(known, seed, n)) for n in (LENGTH, length))
    np.testing.assert_allclose(cut, whole[:, :length], rtol=1e-9)


def test_units_and_the_order_of_segments_do_not_matter(fitted, known):
    books = {
        segment: replace(book, **{name: 1000 * getattr(book, name) for name in AMOUNTS})
        for segment, book in reversed(known.books.items())
    }
    model, path = fitted[0], wander(known, seed=1)
    other, other_path = (
        replace(x, macro={name: values / 100 for name, values in x.macro.items()})
        for x in (replace(known, books=books), path)
    )
    np.testing.assert_allclose(
        pds(model, model.fit(other), other, other_path), pds(*fitted, known, path), rtol=1e-6
    )
