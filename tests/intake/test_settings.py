import pytest

from creditstress.errors import SettingsError
from creditstress.settings.load import parse_settings, validate_settings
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
