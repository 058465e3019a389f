"""Find and read scenario files."""

import tomllib
from pathlib import Path

from wingfront.errors import InputError, located, suggest
from wingfront.scenario import Scenario

_BUNDLED = Path(__file__).parent / "scenarios"


def bundled() -> dict[str, Path]:
    """The scenarios that ship with wingfront, by name."""
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def load(scenario: str | Path) -> Scenario:
    """Read a scenario file, given its path or the name of a bundled one."""
    path = Path(scenario)
    with located(scenario):
        if not path.is_file():
            if str(scenario) not in bundled():
                raise InputError(f"no such file or bundled scenario. Check the path. {suggest(path.stem, bundled())}")
            path = bundled()[str(scenario)]
        try:
            table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}. Put formulas and names in quotes.") from None
        return Scenario.from_dict(table, path.resolve().parent)
