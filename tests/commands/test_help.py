import re

import typer

from spicebridge.cli.main import build_app


def test_help_lists_every_command_with_its_whole_summary(cli):
    text = " ".join(cli("--help").out.split())
    for name, command in typer.main.get_command(build_app()).commands.items():
        summary = " ".join(command.help.partition("\n\n")[0].split())
        assert f" {name} {summary}" in re.sub(r"(?<=\w)- ", "-", text)
    assert "Make a model: read" in text
