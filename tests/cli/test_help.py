import re

import pytest

from triqs_avgpade.cli import main


@pytest.mark.parametrize("command", ["continue", "plot", "transport"])
def test_the_help_opens_with_the_few_options_of_a_first_run(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usage, _, first, *_, last = capsys.readouterr().out.split("\n\n")
    options = re.findall(r"(?m)^  (-[\w-]+)", first)
    assert first.startswith("a first run") and len(options) <= 9 and "--help" in last
    assert all(option in first for option in re.findall(r"--[\w-]+", usage))
