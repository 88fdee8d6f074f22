"""Every example that a user is shown: in the manual, in `--help` and in the configs.

Each runs in an empty folder, as for someone who has no checkout. If a page's output has changed
as was meant, run `make generated`.
"""

import os
import re
import shlex
import socket

import pytest

from cometevo.cli.main import cometevo
from tests.manual.pages import PAGES, ROOT, assert_same_output, examples_on, write_outputs


def other_examples():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    for name, command in cometevo.commands.items():
        yield pytest.param(command.epilog.partition("Example:")[2], id=f"help-{name}")
    for path in sorted(ROOT.glob("configs/*")):
        lines = re.findall(r"^#   (cometevo .*?)(?:  .*)?$", path.read_text("utf-8"), re.M)
        if new := [line for line in lines if f"\n{line}\n" not in manual]:
            yield pytest.param("\n".join(new), id=path.name)


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return str(listener.getsockname()[1])


@pytest.fixture
def run(shell, folder, request):
    def run_example(language, code, on_terminal=False):
        variables = {"SLURMD_NODENAME": "127.0.0.1", "SLURM_JOB_ID": "1"}
        if language != "sh":
            (folder / "example").write_text(code, "utf-8")
            code = {"python": "python example", "toml": "cometevo elements example -o -"}[language]
        if "cometevo fetch" in code:
            variables["LOCAL_DATABASE"] = request.getfixturevalue("jpl").url
        printed = shell(code.replace("8786", free_port()), on_terminal, **variables)
        for written in re.findall(r"(?: -o| --plot| --terms-file| >) (\S+\.[a-z]+)", code):
            assert (folder / written).stat().st_size > 100
        assert "Warning:" not in printed or language == "python", printed
        return printed

    return run_example


@pytest.mark.parametrize(
    "page", list(filter(examples_on, PAGES)), ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_a_page_runs_and_prints_what_it_shows(page, run):
    outputs = []
    for example in examples_on(page):
        is_shown = example.output is not None
        printed = run(example.language, example.code, is_shown)
        outputs += [(example, printed)] if is_shown else []
    if os.environ.get("COMETEVO_WRITE_OUTPUT"):
        write_outputs(page, [printed for _, printed in outputs])
        return
    for example, printed in outputs:
        assert_same_output(example.output, printed, example.varies)


@pytest.mark.parametrize("example", list(other_examples()))
def test_the_examples_of_the_help_and_the_configs_run(example, cli, folder, monkeypatch, request):
    """In this process, which saves a second for each."""
    monkeypatch.chdir(folder)
    monkeypatch.setenv("no_proxy", "*")
    for line in example.strip().splitlines():
        program, *arguments = shlex.split(line.partition(" > ")[0])
        arguments += ["--url", request.getfixturevalue("jpl").url] if "fetch" in line else []
        outcome = cli(*arguments)
        assert program == "cometevo" and outcome.status == 0, outcome.err
        assert outcome.out or any(folder.iterdir())


def test_a_changed_digit_or_word_would_be_noticed():
    shown = "2061-07-28.720  0.59278  1.2e-04 au\n"
    assert_same_output(shown, "2061-07-28.721 0.59278 1.3e-04 au", None)
    for old, new in ("720", "722"), ("1.2e", "1.4e"), ("au", "km"):
        with pytest.raises(AssertionError):
            assert_same_output(shown, shown.replace(old, new), None)
