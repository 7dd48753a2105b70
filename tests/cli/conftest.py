import pytest

from triqs_avgpade.cli import main


@pytest.fixture
def run(capsys):
    def run(line, *paths):
        """The output of a command that succeeds. Each {} in the line stands for one of the paths."""
        remaining = iter(paths)
        status = main([str(next(remaining)) if word == "{}" else word for word in line.split()])
        output = capsys.readouterr()
        assert status == 0, output.err
        return output.out

    return run
