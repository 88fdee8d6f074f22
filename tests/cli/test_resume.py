"""Real processes that are cut short, and what `--resume` then makes of their work."""

import signal
import subprocess
import time
from contextlib import nullcontext

import pytest

from cometevo.batch import checkpoint
from cometevo.batch.checkpoint import Journal
from cometevo.commands.running.delivery import Delivery
from cometevo.errors import InputError
from cometevo.flags import Flag
from cometevo.propagation.integrator import Integrator
from tests.orbit_cases import config
from tests.terminal import require_posix, started, wait_until

MANY = "".join(config(1 + n / 200, 0.6, name=f"c{n}") for n in range(150))


@pytest.fixture
def steps(monkeypatch):
    """Grows by one whenever this process carries a path on."""
    calls, advance = [], Integrator.advance
    monkeypatch.setattr(
        Integrator, "advance", lambda *a, **k: (calls.append(1), advance(*a, **k))[1]
    )
    return calls


@pytest.fixture
def cut_short(cli, monkeypatch):
    """Run a command in this process, and interrupt it when all its work is done."""

    def run(*arguments):
        write = Delivery.write

        def write_and_stop(*arguments):
            write(*arguments)
            raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(Delivery, "write", write_and_stop)
            outcome = cli(*arguments)
        assert outcome.status == 130 and "add --resume" in outcome.err
        return outcome

    return run


@pytest.mark.parametrize(
    ("text", "command", "kept"),
    [
        (MANY, ["evolve", "--stop", "+150yr", "--step", "50yr"], "items"),
        (
            config(150, 0.3),
            ["fate", "--stop", "+20kyr", "--clones", 500, "--step", "2kyr", "--planets", "giants"],
            "clones-0-1-state",
        ),
    ],
    ids=["catalogue", "fate"],
)
def test_a_run_outlives_every_ending(cli, write, tmp_path, steps, text, command, kept):
    require_posix("fork or SIGHUP")
    table, folder = tmp_path / "table.ecsv", tmp_path / "table.ecsv.resume"
    arguments = [*command, write(text), "--jobs", 1, "-o", table]
    assert cli(*arguments).status == 0
    expected, whole = table.read_bytes(), len(steps)
    table.write_text("precious")

    def progress():
        return (folder / kept).exists() and (folder / kept).read_bytes()

    for ending in signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL:
        before = progress()
        with started(*arguments, "--resume") as run:
            wait_until(lambda before=before: progress() not in (before, b"", False), run)
            run.send_signal(ending)
            said = run.stderr.read()
        assert run.returncode == (-ending if ending == signal.SIGKILL else 128 + ending)
        assert "Traceback" not in said and ("add --resume" in said or ending == signal.SIGKILL)
        assert table.read_text() == "precious"
    steps.clear()
    assert cli(*arguments, "--resume", "--jobs", 2).status == 0
    assert table.read_bytes() == expected and 0 < len(steps) < whole
    assert sorted(path.name for path in tmp_path.iterdir()) == ["comet.toml", "table.ecsv"]


@pytest.mark.parametrize(
    "command",
    [
        "perihelion-return halley.toml --shares --extra all",
        "perihelion-return 67p.toml --clones 5",
        "evolve 67p.toml --clones 5",
        "evolve 67p.toml --verify --start 2020 --stop 2022",
        "ephemeris 67p.toml --start 2021 --clones 5",
        "ephemeris 67p.toml --start 2021",
        "encounters 67p.toml",
        "fate 29p.toml --stop +300yr --clones 5 --by clone",
        "secular machholz.toml --stop +300yr",
        "phase-portrait machholz.toml --grid 4",
        "original-orbit long-period.toml",
        "perturbations elst-pizarro.toml --order 1 --stop +2yr --tolerance 1e-3",
        "population --size 50 --passages 3",
    ],
)
def test_every_command_gives_the_same_from_kept_work(cli, cut_short, configs, tmp_path, command):
    words = [configs / word if word.endswith(".toml") else word for word in command.split()]
    table = tmp_path / "table.ecsv"
    assert cli(*words, "-o", table).status == 0
    expected = table.read_text()
    cut_short(*words, "-o", table)
    outcome = cli(*words, "-o", table, "--resume")
    assert outcome.status == 0 and table.read_text() == expected
    assert list(tmp_path.iterdir()) == [table]


def test_a_change_is_refused_and_loses_nothing(cli, cut_short, write, tmp_path, steps):
    source, table = write(config(1, 0.5)), tmp_path / "table.csv"
    arguments = [source, "--stop", "+9yr", "-o", table]
    cut_short("evolve", *arguments)

    def refusal(command, *more):
        outcome = cli(command, *arguments, *more, "--resume")
        assert outcome.status == 2 and not table.exists()
        return outcome.err

    assert "--tolerance has changed" in refusal("evolve", "--tolerance", 1e-10)
    assert "the command has changed" in refusal("secular")
    write(config(1 + 1e-15, 0.5))
    assert "the source has changed" in refusal("evolve")
    write("# A comment changes nothing.\n" + config(1, 0.5))
    steps.clear()
    assert cli("evolve", *arguments, "--resume").status == 0 and not steps


def test_now_stays_the_moment_of_the_first_start(cli, cut_short, write, tmp_path):
    table = tmp_path / "table.csv"
    arguments = ["evolve", write(config(1, 0.5)), "--at", "now", "-o", table]
    cut_short(*arguments)
    begun = checkpoint.stored_description(tmp_path / "table.csv.resume")["now"]
    assert cli(*arguments, "--resume").status == 0
    assert f",{begun!r}," in table.read_text()


def test_forgetting_the_flag_sets_the_work_aside(cli, cut_short, write, tmp_path):
    arguments = ["evolve", write(config(1, 0.5)), "-o", tmp_path / "table.csv"]
    cut_short(*arguments)
    assert "kept as table.csv.resume.old" in cut_short(*arguments).err
    assert (tmp_path / "table.csv.resume.old/items").exists()
    assert cli(*arguments, "--resume").status == 0 and len(list(tmp_path.iterdir())) == 2
    assert "Add -o FILE" in cli(*arguments[:2], "--resume").err


@pytest.mark.parametrize("left", [b"", b'{\n "the version of cometevo": "0', b"\0" * 99])
def test_a_folder_that_a_full_disk_left_is_taken_over(cli, cut_short, write, tmp_path, left):
    (folder := tmp_path / "table.csv.resume").mkdir()
    (folder / "run.json").write_bytes(left)
    arguments = ["evolve", write(config(1, 0.5)), "--at", "+1d", "-o", tmp_path / "table.csv"]
    assert "warning" not in cut_short(*arguments).err
    assert "Going on" in cli(*arguments, "--resume").err and not folder.exists()


def test_a_folder_of_the_users_own_is_left_alone(cli, write, tmp_path):
    (folder := tmp_path / "table.csv.resume").mkdir()
    (folder / "run.json").write_text("my notes")
    outcome = cli("evolve", write(config(1, 0.5)), "--at", "+1d", "-o", tmp_path / "table.csv")
    assert "no more work is kept" in outcome.err and (folder / "run.json").read_text() == "my notes"


def test_a_journal_is_sound_wherever_it_is_cut(tmp_path):
    journal = Journal(path := tmp_path / "journal")
    for number in range(6):
        journal.add(number, is_milestone=number % 2 == 1)
    journal.close()
    whole, counts = path.read_bytes(), set()
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        journal = Journal(path)
        counts.add(count := journal.milestones)
        journal.add("more", is_milestone=True)
        journal.close()
        assert list(Journal(path).records()) == [*range(2 * count), "more"]
    assert counts == {0, 1, 2, 3}


def test_a_journal_holds_no_function(tmp_path):
    journal = Journal(tmp_path / "journal")
    journal.add(print, is_milestone=True)
    journal.close()
    with pytest.raises(InputError, match="not as cometevo wrote it"):
        list(Journal(journal.path).records())


@pytest.mark.parametrize(("owner", "name"), [(Flag, "CHAOTIC"), (Flag, "__class__"), ((), "count")])
def test_a_journal_looks_up_only_the_members_of_an_enum(tmp_path, owner, name):
    class AsInEarlyPythons:
        def __reduce__(self):
            return getattr, (owner, name)

    journal = Journal(tmp_path / "journal")
    journal.add(AsInEarlyPythons(), is_milestone=True)
    journal.close()
    with nullcontext() if name == "CHAOTIC" else pytest.raises(InputError):
        assert list(Journal(journal.path).records()) == [Flag.CHAOTIC]


def test_rows_reach_a_pipe_as_they_are_made_and_none_is_cut(write):
    arguments = ["evolve", write(MANY * 8), "--at", "+900yr", "--jobs", 1]
    with started(*arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
        header, first = run.stdout.readline(), run.stdout.readline()
        time.sleep(0.2)  # less than the writer waits, so these rows come only by the signal
        run.terminate()
        rest = run.stdout.readlines()
    assert run.returncode == 143 and first.startswith("c0,") and 0 < len(rest) < 1000
    assert {(row.count(","), row[-1]) for row in rest} == {(header.count(","), "\n")}
