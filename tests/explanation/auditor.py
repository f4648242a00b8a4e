"""An auditor with the JSON of an explanation, the release and the filed inputs, and no other help.

Nothing here comes from `creditstress.explanation`: formulas are run by Python with SciPy's
functions, files are opened afresh, and stored cells are looked up in the release.
"""

import csv
import math
import re
import tomllib
from collections import Counter
from functools import cache
from importlib.resources import files
from json import loads

import openpyxl
from scipy import special

from creditstress.audit import manifests
from creditstress.audit.layout import Layout

FUNCTIONS = {
    "__builtins__": {},
    "sum": lambda *values: sum(values),
    "min": lambda *values: sorted(values)[0],
    "max": lambda *values: sorted(values)[-1],
    "clip": lambda *values: sorted(values)[1],
    "log": math.log,
    "exp": math.exp,
    "log_odds": special.logit,
    "logistic": special.expit,
    "poisson": lambda k, mean: math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)),
    "poisson_above": special.pdtrc,
}
BORROWED = loads(files("creditstress.losses").joinpath("borrowed.json").read_text())


def nodes(tree):
    yield tree
    for one in tree.get("inputs", ()):
        yield from nodes(one)


def close(found, expected, size=0):
    return math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-12 * size)


def at(settings, path):
    """None if the path leads nowhere."""
    for name in path.split("."):
        if isinstance(settings, list):
            settings = settings[int(name) - 1] if name.isdecimal() else None
        elif settings is not None:
            settings = settings.get(name)
    return settings


def plain(text):
    return re.sub(r"\W+", "_", str(text).strip().lower())


class Auditor:
    """`seen` counts what was checked, by kind."""

    def __init__(self, root, release):
        self.release, self.seen = release, Counter()
        self.archived = {
            name: Layout(root).archived(sha256)
            for name, sha256 in manifests.archived_files(release.manifest).items()
        }
        self.written = tomllib.loads(self.archived["creditstress.toml"].read_text("utf-8"))
        self.lines, self.cells = cache(self._lines), cache(self._cells)

    def _lines(self, file, sheet):
        """As an editor numbers them, from 1."""
        with self.archived[file].open("rb") as source:
            if sheet:
                header, *rows = openpyxl.load_workbook(source)[sheet].values
            else:
                header, *rows = csv.reader(source.read().decode().splitlines())
        names = [plain(name) for name in header]
        return {n: dict(zip(names, row, strict=True)) for n, row in enumerate(rows, 2)}

    def _cells(self, table, column, names):
        rows = self.release._rows(f"SELECT {column}, {', '.join(names)} FROM {table}")[1]
        return {row[1:]: row[0] for row in rows}

    def check(self, tree):
        every = list(nodes(tree))
        opened = {node["id"]: node for node in every if not node.get("folded")}
        for node in every:
            assert "problem" not in node, node["problem"]
            assert node["value"] == opened[node["id"]]["value"]
            assert sum(kind in node for kind in ("formula", "file", "setting")) == 1
        for node in opened.values():
            if "table" in node and node["value"] is not None:
                key = node["key"]
                stored = self.cells(node["table"], node["column"], tuple(key))
                assert stored[tuple(key.values())] == node["value"], key
                self.seen["stored"] += 1
            kind = next(kind for kind in ("file", "setting", "formula") if kind in node)
            self.seen[getattr(self, f"_{kind}")(node)] += 1

    def _formula(self, node):
        if node.get("in_words"):
            return "words"
        values = {one["name"]: one["value"] for one in node["inputs"]}
        assert set(values) == set(re.findall(r"\b[^\W\d]\w*", node["formula"])) - set(FUNCTIONS)
        if node["value"] is None:
            return "null"
        found = eval(node["formula"], FUNCTIONS, values)
        size = max(map(abs, values.values()), default=0)
        assert close(found, node["value"], size), (node["name"], node["formula"], found)
        return "formula"

    def _file(self, node):
        if node["row"] is None:
            assert self.archived[node["file"]].name == node["value"]
            return "whole file"
        lines = self.lines(node["file"], node["sheet"])
        if "last_row" in node:
            assert node["row"] in lines and node["last_row"] in lines
            assert 0 < node["value"] <= node["last_row"] - node["row"] + 1
            return "rows"
        line = lines[node["row"]]
        if node["file"].startswith("landing/rapid2/"):
            return self._loans(node, line, lines)
        cell = line[plain(node["field"])]
        if node["value"] is None:
            assert cell in ("", None)
            return "null"
        scale = 1e-3 if any("thousands" in said for said in node.get("reading", ())) else 1
        assert close(scale * float(cell), node["value"]), (node, line)
        if "bank" in line and "bank" in node.get("key", ()):
            assert plain(line["bank"]) == plain(node["key"]["bank"])
        return "file"

    def _loans(self, node, first, lines):
        """The cited row is the first of the loans that are added up."""
        if (books := getattr(self, "_books", None)) is None:
            books = self._books = {}
            for line in lines.values():
                books.setdefault((line["quarter"], line["bank"], line["industry"]), []).append(line)
        book = books[first["quarter"], first["bank"], first["industry"]]
        assert book[0] is first and node["reading"]
        sound = [(float(n["outstanding"]), float(n["pd_1y"])) for n in book if n.get("defaulted") != "1"]  # fmt: skip
        amount = sum(size for size, _ in sound)
        expected = {
            "outstanding": amount,
            "pd": sum(size * (1 - (1 - pd) ** 0.25) for size, pd in sound) / amount,
            "defaulted_outstanding": sum(float(line["outstanding"]) for line in book) - amount,
        }
        assert close(expected[node["field"]], node["value"], amount), node
        return "loans"

    def _setting(self, node):
        name, value = node["setting"], node["value"]
        if name.startswith("borrowed.json: "):
            assert at(BORROWED, name.partition(": ")[2]) == value
            return "borrowed"
        written, stored = at(self.written, name), at(self.release.manifest["settings"], name)
        if "reason" in node:
            entry = written if isinstance(written, dict) else at(self.written, name.rpartition(".")[0])  # fmt: skip
            assert entry is None or entry.get("reason") == node["reason"]  # or it is the preset's
            assert entry is None or entry.get("author") == node["author"]
        assert name.partition(".")[0] in self.release.manifest["settings"]
        for known in (written, stored):
            if isinstance(known, int | float) and not isinstance(known, bool):
                assert known == value, node
        return "judgement" if "reason" in node else "setting"
