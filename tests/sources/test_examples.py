"""A packaged example is a source, with no file of the user's."""

import cometevo


def test_an_example_is_the_same_source_as_its_printed_text(cli, write):
    printed = write(cli("example", "halley").out)
    assert cli("elements", "example:Halley").out == cli("elements", printed).out
    assert len(cometevo.load("example:catalogue").comets) == 48


def test_a_config_may_draw_on_the_sample_catalogue(write):
    source = write('[catalogue]\nfile = "example:catalogue"\nselect = "2P"\n')
    assert [comet.name for comet in cometevo.load(source).comets] == ["2P/Encke"]


def test_a_users_file_of_that_name_comes_first(cli, write, monkeypatch):
    monkeypatch.chdir(write(cli("example", "encke").out, "example:halley").parent)
    assert cli("elements", "example:halley").rows[0]["name"] == "2P/Encke"


def test_a_near_miss_is_told_what_to_type(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for source, cure in (
        ("example:haley", "Did you mean 'halley'?"),
        ("configs/halley.toml", "write example:halley."),
        ("CometEls.txt", "cometevo fetch --all"),
    ):
        outcome = cli("elements", source)
        assert outcome.status == 2 and cure in outcome.err
