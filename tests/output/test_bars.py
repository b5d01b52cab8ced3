import time

from localcore.output import bars


def test_a_log_gets_plain_lines_only_for_work_that_lasts(capsys, monkeypatch):
    monkeypatch.setattr(bars, "TICK", 0.01)
    display = bars.TerminalBars()
    with display.track("Brief", 4):
        time.sleep(0.05)
    assert capsys.readouterr().err == ""

    monkeypatch.setattr(bars, "FIRST_LINE", 0.05)
    shown, deadline = "", time.monotonic() + 20
    with display.track("Reading a\x1b", 4) as advance:
        advance(1)
        while "\n" not in shown and time.monotonic() < deadline:
            time.sleep(0.01)
            shown += capsys.readouterr().err
    assert shown.startswith("Reading a\\x1b: 25% in 0:00:")
