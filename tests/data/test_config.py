import pytest

from sitegen import ConfigError, config

ATLAS = '[[atlas]]\nid = "own"\ncounts = "c.csv"\n'


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "sitegen.toml").write_text(text, encoding=encoding)
        return config.load(tmp_path / "sitegen.toml")

    return from_text


def test_the_default_site_leaves_the_counties_for_a_request():
    ids = {atlas.id for atlas in config.load(None).choose([])}
    winter = {f"{region}-{disease}" for region in ("us", "europe", "germany") for disease in ("flu", "rsv")}
    winter |= {"us-flu-local", "us-covid-local", "us-rsv-local", "germany-ari", "germany-wastewater"}
    assert ids == {"world", "france", "us-states", "demo", "world-who", "us-covid-hospital", "germany"} | winter


def test_a_built_in_atlas_changes_only_what_is_named(load):
    (atlas,) = load('[[atlas]]\nid = "france"\nmethod = "paper"\ncounts.start = 2021-01-01\n').atlas
    assert (atlas.method, str(atlas.counts.start), atlas.counts.count) == ("paper", "2021-01-01", "incid_hosp")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(load, encoding):
    assert load(ATLAS + 'title = "Côte"', encoding).atlas[0].title == "Côte"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ATLAS + 'neighbors = "none"', "atlas 'own', neighbors: unknown key; did you mean 'neighbours'"),
        (ATLAS + 'boundaries = { source = "b", nme = "x" }', "atlas 'own', boundaries, nme: .*'name'"),
        (ATLAS + "cumulative = true", "cumulative: unknown key; it belongs under `counts`"),
        (ATLAS + '[atlas.boundaries]\nsource = "b"\nmethod = "paper"', "method: unknown key; it belongs directly"),
        (ATLAS + 'neighbours = "border"', "neighbours: .*did you mean 'borders'"),
        ('[site]\ntitel = "x"', "site, titel: .*'title'"),
        (ATLAS + 'method = "best"', "method: .*'adaptive'.*not 'best'"),
        (ATLAS + "serial_interval = { mean = 4 }", "serial_interval: give either `mean` and `sd`"),
        (ATLAS + "lambda_time = -1", "lambda_time must be"),
        (ATLAS + 'neighbours = "borders"', "needs `boundaries`"),
        (ATLAS + 'credit = { name = "x", url = "javascript:alert(1)" }', "credit.*url"),
        (ATLAS * 2, "two atlases"),
        (ATLAS.replace("own", "../x"), "id"),
        (ATLAS.replace("own", "data"), "folder of the site"),
        ('[[atlas]]\nid = "frence"', "did you mean 'france'"),
        ('[atlas]\nid = "x"', "double brackets"),
        ("format = 2", "newer release"),
        ("title = ", "not valid TOML"),
    ],
)
def test_a_mistake_gets_its_place_and_a_suggestion(load, text, message):
    with pytest.raises(ConfigError, match=message):
        load(text)
