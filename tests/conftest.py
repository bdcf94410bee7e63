import os

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import contextlib
import io
import signal
from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import settings

import pyomo_twowh as tw
from pyomo_twowh.calendars import calendar
from pyomo_twowh.cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell has its background jobs ignore Ctrl-C.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=12)
settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def no_history_is_stale(monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: pd.Timestamp("1990-01-01"))


@pytest.fixture
def twowh(tmp_path, monkeypatch):
    """The command, run in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments, one_stream=False):
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(out if one_stream else err),
            pytest.raises(SystemExit) as stop,
        ):
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())

    return run


@pytest.fixture
def dye():
    return tw.read_instance("dye_ouyang_hsieh")


@pytest.fixture
def eoq():
    return tw.Instance(demand=1300, order_cost=8, owned_holding_cost=0.225)
