import typing

import pytest
from pydantic import BaseModel

from creditstress.errors import SettingsError
from creditstress.settings.load import parse_settings, validate_settings
from creditstress.settings.root import Settings
from tests.small import command


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[filter]\nlamdas = [3]", 'filter.lamdas is not a setting. Did you mean "lambdas"'),
        ("[filtre]", 'Did you mean "filter"'),
        ("[variables]\ngdp = { transfrom = 'growth' }", 'Did you mean "transform"'),
        ("[[waivers]]\ncheck = 'x'\nreason = 'y'", r"waivers \(entry 1\).author is required"),
        ("[filter]\nlambdas = [1, 2]", r"headline \(3\) must be one of lambdas"),
        ("[sample]\nend = '2019-12'", 'a quarter such as "2019Q4"'),
        ("[losses]\nlgd = 45", "losses.lgd is 45, but it should be less than or equal to 1"),
        ("[losses]\nlgd = nan", "losses.lgd is nan"),
        ("[losses]\nlgd = 0,45", "not valid TOML.*line 2"),
        ("[models.corporate]\nterms = ['gdp']", "models.corporate.reason is required"),
        ("[selection]\nunpenalized = ['pd']", "only with a lag"),
        ("[cluster]\nbroker = 'redis://:x@127.0.0.1'", "give the password in the environment"),
        ("[variables]\nintercept = {}", "mistaken for another term"),
    ],
)
def test_faults_are_explained(text, message):
    with pytest.raises(SettingsError, match=message):
        parse_settings(text.encode())


def test_the_papers_models_apply_until_the_user_lists_variables():
    assert len(parse_settings(b"").variables) == 27
    assert parse_settings(b"[variables]\ngdp = {}").models == {}
    mixed = parse_settings(b"[project]\npreset = 'tr122'\n[models.mining]\nreason = 'Ours.'")
    assert mixed.models["mining"].terms is None
    assert "real_gdp@1" in mixed.models["corporate"].terms


def test_the_demos_settings_survive_a_manifest(demo_project):
    settings = parse_settings((demo_project / "creditstress.toml").read_bytes())
    assert validate_settings(settings.model_dump(mode="json")) == settings


def test_init_writes_settings_that_load_and_never_overwrites(tmp_path):
    assert command("init", tmp_path / "new").status == 0
    path = tmp_path / "new" / "creditstress.toml"
    examples = [
        line
        for line in path.read_text().splitlines()
        if "=" in line or line[:3] in ("# [",) or line[:1] == "["
    ]
    assert parse_settings(
        "\n".join(line.removeprefix("# ") for line in examples).encode()
    ).sample.end
    checked = command("check", tmp_path / "new")
    assert checked.status == 1
    assert "landing/macro" in checked.err
    path.write_text("# mine")
    assert command("init", tmp_path / "new").status == 1
    assert path.read_text() == "# mine"


def numbers_in(annotation, path="", marks=()):
    """Each integer or number that a setting can hold, with the constraints on it."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        own = [inner for mark in parts[1:] for inner in getattr(mark, "metadata", [mark])]
        yield from numbers_in(parts[0], path, [*marks, *own])
    elif annotation in (int, float):
        yield path, marks
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from numbers_in(field.annotation, f"{path}.{name}", field.metadata)
    elif origin is not typing.Literal:
        for part in parts:
            yield from numbers_in(part, path)


def test_every_numeric_setting_is_bounded_on_both_sides():
    numbers = list(numbers_in(Settings))
    assert {".checks.due_days", ".ramm.scenarios.paths"} <= {path for path, _ in numbers}
    unbounded = [
        path
        for path, marks in numbers
        for side in (("ge", "gt"), ("le", "lt"))
        if not any(hasattr(mark, bound) for mark in marks for bound in side)
    ]
    assert unbounded == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "nests"),
        ("a = " + "{b = " * 5000 + "1" + "}" * 5000, "nests"),
        ("[project]\nname = " + "[" * 50 + "]" * 50, "nests"),
        ("[" + "a." * 200_000 + "b]", "nests"),
        ("x = {" + '"a".' * 200_000 + "b = 1}", "nests"),
        ("#" * 10_000_001, "over the limit"),
        ("[project]\nseed = " + "9" * 5000, "digits"),
        ("[project]\nseed = 0x" + "f" * 5000, "digits"),
        ("[checks]\ndue_days = 999_999_999", "checks.due_days is 999999999"),
        (f"[filter]\nlambdas = {[3 + n / 100 for n in range(300)]}", "lambdas has 300 entries"),
        ("".join(f"k{n} = 1\n" for n in range(5000)), "and 4,975 more"),
    ],
    ids=range(11),
)
def test_absurd_settings_are_refused_in_a_few_lines(text, message):
    with pytest.raises(SettingsError, match=message) as refusal:
        parse_settings(text.encode())
    assert len(str(refusal.value).splitlines()) < 30


def test_a_huge_file_of_settings_is_refused_before_it_is_archived(tmp_path):
    with (tmp_path / "creditstress.toml").open("wb") as file:
        file.truncate(20_000_000)
    assert "over the limit" in command("refresh", tmp_path).err
    assert [path.name for path in tmp_path.iterdir()] == ["creditstress.toml"]
