import subprocess
import sys

import pytest

from eqlib.present.cli import main


def test_run_prints_the_operating_point_and_saves_a_plot(tmp_path):
    command = [sys.executable, "-m", "eqlib", "run", "single-phase-loop", "--plot", "loop.png", "--set", "sun=0 W/m^2"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "radiator" in output and "T_in" in output and "Energy: 2096.85 W in" in output
    assert [path.name for path in tmp_path.iterdir()] == ["loop.png"]
    assert (tmp_path / "loop.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["single-phase-lop"], 2, "Did you mean single-phase-loop"),
        (["single-phase-loop", "--set", "Q"], 2, "NAME=VALUE"),
        (["single-phase-loop", "--plot", "missing/loop.png"], 2, "does not exist"),
        (["single-phase-loop", "--set", "Q=-100 kW"], 3, "ConvergenceError"),
    ],
)
def test_mistakes_get_a_message_and_an_exit_code(monkeypatch, capsys, arguments, code, words):
    monkeypatch.setattr(sys, "argv", ["eqlib", "run", *arguments])
    with pytest.raises(SystemExit) as caught:
        main()
    assert caught.value.code == code and words in capsys.readouterr().err
