import pytest

import wingfront
from wingfront import InputError

TEXT = wingfront.bundled()["own-model"].read_text(encoding="utf-8").replace("A user's", "Zoë's")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_scenario_as_windows_saves_it(write, encoding, ending):
    assert wingfront.load(write(TEXT.replace("\n", ending).encode(encoding))) == wingfront.load(write(TEXT))


def test_files_are_found_beside_the_scenario(write):
    write("x,value\n-3,0\n0,2\n3,0\n", "start.csv")
    scenario = wingfront.load(write(TEXT.replace("cos(pi * x / 6)", "start.csv"), "scenario.toml"))
    assert scenario.start([1.5])[0] == 1


def test_a_bundled_scenario_finds_files_in_the_working_folder(write, tmp_path, monkeypatch):
    write("x,value\n-3,0\n0,2\n3,0\n", "start.csv")
    monkeypatch.chdir(tmp_path)
    assert wingfront.load("own-model").replace({"initial.population": "start.csv"}).start([1.5])[0] == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("wind = 0.5", "wind = 0,5", "line 23.*decimal point"),
        ('"frontier"', "\u201cfrontier\u201d", "straight quotes"),
        ('"cos(pi * x / 6)"', '"data\\start.csv"', "/ between its folders"),
        ('"cos(pi * x / 6)"', "cos(x)", "in quotes"),
        ("a = 1", "a = 1\na = 2", "once"),
        ("a = 1", "a = " + "[" * 5000, "nested"),
        ("a = 1", "a = " + "9" * 5000, "not valid TOML"),
        ("duration", "duraton", "Did you mean 'duration'"),
    ],
    ids=range(8),
)
def test_a_fault_names_the_file_and_the_remedy(write, old, new, message):
    with pytest.raises(InputError, match=f"scenario.toml: .*{message}"):
        wingfront.load(write(TEXT.replace(old, new), "scenario.toml"))


def test_an_unknown_name_or_a_folder(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'west-nile'"):
        wingfront.load("west-nil")
    with pytest.raises(InputError, match="folder"):
        wingfront.load(tmp_path)
