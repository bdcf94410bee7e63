"""The library logs, and the command prints."""

from pyomo_twowh.cli.output import notices_told
from pyomo_twowh.runtime import progress


def test_a_silent_search_logs_its_advice_once_and_only_the_command_prints_it(monkeypatch, caplog, capsys):
    monkeypatch.setattr(progress, "_ADVICE_AFTER", -1)
    reporter = progress.Reporter(None, 1, may_not_end=True)
    reporter.searching(0.02)
    reporter.searching(0.01)
    assert [message[:43] for message in caplog.messages] == ["Still searching, at a proved gap of 2.000%."]
    assert capsys.readouterr() == ("", "")
    with notices_told():
        progress.Reporter(None, 1, may_not_end=True).searching(0.02)
    assert capsys.readouterr().err == caplog.messages[0] + "\n"
