import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.audit.layout import Layout
from creditstress.audit.seals import read_sealed, sealed_bytes
from creditstress.errors import StoreError
from creditstress.tables.schema import Column, Table
from quality.declared import output_verdict
from resources import archive
from resources.content import content_hash
from resources.store import Store, to_arrow

MIXED = Table(
    "mixed",
    "One column of each kind.",
    tuple(Column(kind, kind, "", nullable=True) for kind in ("text", "integer", "number", "flag")),
)
cells = st.text(max_size=3), st.integers(-(2**50), 2**50), st.floats(allow_nan=False), st.booleans()
tables = st.lists(st.tuples(*(st.none() | cell for cell in cells)), max_size=4)


def frame(rows):
    return MIXED.conform(pd.DataFrame(rows, columns=MIXED.names))


def hashed(rows):
    return content_hash(to_arrow(frame(rows), MIXED))


@given(tables)
def test_a_table_comes_back_as_it_went_in(tmp_path_factory, rows):
    store = Store(Layout(tmp_path_factory.getbasetemp() / "round_trip"))
    pd.testing.assert_frame_equal(store.get(store.put(frame(rows), MIXED)), frame(rows))


@given(tables, tables)
def test_hashes_are_equal_exactly_when_contents_are(first, second):
    assert (hashed(first) == hashed(second)) == (first == second)


def test_the_hash_sees_boundaries_and_nulls_but_not_layout():
    def texts(*values):
        return hashed([(value, None, None, None) for value in values])

    assert len({texts("ab", "c"), texts("a", "bc"), texts("abc", ""), texts("abc", None)}) == 4
    whole = to_arrow(frame([("a", 1, 0.5, True), ("é", None, -0.0, False)]), MIXED)
    assert content_hash(whole.slice(1)) == hashed([("é", None, 0.0, False)])


def test_the_recipe_of_the_hash_is_fixed():
    """Stored tables are named by it: a new recipe needs a new format version."""
    assert hashed([("é", 1, 0.5, True), (None, None, None, None)])[:16] == "42540498beb1b591"


def test_any_flipped_bit_of_a_sealed_file_shows(tmp_path):
    path, data = tmp_path / "sealed.json", sealed_bytes({"a": [1.5, None], "b": "é"})
    for position in range(len(data)):
        path.write_bytes(data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :])
        with pytest.raises(StoreError):
            read_sealed(path)
    path.write_bytes(data)
    assert read_sealed(path)["b"] == "é"


@pytest.mark.parametrize(
    ("values", "breach"),
    [
        ([0.5, np.nan], "missing"),
        ([0.5, 2], "above 1"),
        ([0.5, -np.inf], "infinite"),
        ([0.5, 0.5], "repeats"),
    ],
)
def test_an_output_that_breaks_its_declaration_is_refused(values, breach):
    table = Table("t", "", (Column("pd", "number", "", low=0, high=1),), key=("pd",))
    verdict = output_verdict("t", table, pd.DataFrame({"pd": values}))
    assert verdict.blocking
    assert breach in verdict.findings[0].message


def test_a_large_file_is_not_read_again_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_REMEMBERED_FROM", 0)
    monkeypatch.setattr(archive, "_CLOCK_GRAIN_NS", -1)
    layout, path = Layout(tmp_path), tmp_path / "loans.csv"
    path.write_text("one")
    first = archive.Archive(layout).add(path)
    with monkeypatch.context() as patch:
        patch.setattr(archive, "hashlib", None)
        patch.setattr(archive, "file_digest", None)
        assert archive.Archive(layout).add(path) == first
    layout.archived(first).write_text("damaged")
    assert layout.archived(archive.Archive(layout).add(path)).read_text() == "one"
    path.write_text("other")
    assert archive.Archive(layout).add(path) != first


KEYS = st.tuples(
    st.sampled_from(["", "a", "ab", "B", "é", None]), st.sampled_from([-1, 0, 2.5, None])
)


@given(st.lists(KEYS, min_size=1, max_size=4), st.booleans())
def test_a_table_is_sorted_and_its_repeats_found_whatever_its_order(rows, presorted):
    columns = Column("a", "text", "", nullable=True), Column("b", "number", "", nullable=True)
    declared = Table("t", "", columns, key=("a", "b"))
    frame = pd.DataFrame(rows, columns=["a", "b"]).astype({"a": "str", "b": float})
    expected = frame.sort_values(["a", "b"], ignore_index=True)
    conformed = declared.conform(expected if presorted else frame)
    assert conformed.equals(expected)
    assert output_verdict("t", declared, conformed).passed == (len(set(rows)) == len(rows))


def test_a_large_table_stays_in_memory_until_another_needs_the_room(tmp_path):
    layout, numbers = Layout(tmp_path), Table("numbers", "", (Column("x", "number", ""),))
    store = Store(layout)

    def put(value, rows=100_000):
        return store.put(pd.DataFrame({"x": np.full(rows, value)}), numbers)

    first = put(1.0)
    layout.table(first).unlink()
    small = put(2.0, rows=1)
    store.keep_only([small])
    store.get(small)
    store.keep_only([first])
    assert len(store.get(first)) == 100_000
    store.keep_only([small])
    put(3.0)
    with pytest.raises(StoreError, match="missing"):
        store.get(first)
