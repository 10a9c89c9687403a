import io
import sys

from popfutures.support import progress as shown


def test_a_log_has_a_line_now_and_then_and_none_for_quick_work(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert list(shown.counted(range(8), 8, "Projecting")) == list(range(8))
    assert not capsys.readouterr().err
    monkeypatch.setattr(shown, "_QUIET_SECONDS", 0)
    list(shown.counted(range(8), 8, "Projecting"))
    assert capsys.readouterr().err.splitlines()[3] == "Projecting: 50%"


def test_a_terminal_shows_a_fit_inside_a_run_and_is_left_clean(monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    for _ in shown.counted(range(6), 6, "Projecting [b]"):
        with shown.progress("Fitting", 2) as advance:
            advance(1)
    assert "Projecting [b]" in terminal.getvalue() and "Fitting" in terminal.getvalue()
    assert sys.stderr is terminal and terminal.getvalue().count("\x1b[?25h") == 1  # the cursor
