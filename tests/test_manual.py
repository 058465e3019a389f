"""Follow the manual and run the examples, each in an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# A block that starts with its file's name is saved under it.
NAMED = re.compile(r"# ([\w./-]+\.\w+)\n")


def run(arguments, folder, **options):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "Agg"}
    done = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{arguments}\n{done.stderr[-3000:]}"
    return done.stdout


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_and_snippets_run(page, tmp_path):
    """`sh` blocks are run, then the `python` blocks as one program. `console` blocks are only for reading."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    for language, text in blocks:
        if language == "toml" and (named := NAMED.match(text)):
            (tmp_path / named.group(1)).write_text(text, encoding="utf-8")
        elif language == "sh":
            run(["bash", "-e"], tmp_path, input=text)
    if program := "\n".join(text for language, text in blocks if language == "python"):
        (tmp_path / "snippets.py").write_text(program, encoding="utf-8")
        run([sys.executable, "snippets.py"], tmp_path)


@pytest.mark.manual
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_runs(example, tmp_path):
    assert run([sys.executable, example, "4"], tmp_path).strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_command_option_and_public_name():
    import abm
    import continuum
    import experiments
    import network
    import wingfront
    from experiments.cli.entry import wingfront as group

    commands, api = ((ROOT / f"docs/{name}.md").read_text(encoding="utf-8") for name in ("commands", "api"))
    options = {option for command in group.commands.values() for entry in command.params for option in entry.opts}
    assert [word for word in {*group.commands, *options} - {"source", "file", "paper"} if word not in commands] == []
    for package in (wingfront, continuum, network, abm, experiments):
        assert [name for name in package.__all__ if f"`{name}" not in api or not hasattr(package, name)] == []
