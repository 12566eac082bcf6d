"""Durations and dates as exports write them."""

import datetime as dt

import pytest

from robustcell.files.dates import DAY_FIRST, MONTH_FIRST, moment_of, order_shown, time_of_day
from robustcell.files.durations import hours_of

FEBRUARY_3 = dt.date(2024, 2, 3).toordinal()


@pytest.mark.parametrize(
    "cell",
    [
        *["1:30", "001:30", "01:30:00", "1h30", "1 h 30 min", "1h 30m", "90 min", "1,5 Std.", "1.5h"],
        *["5400 s", "PT1H30M", "0 days 01:30:00", dt.time(1, 30), dt.timedelta(minutes=90)],
    ],
)
def test_an_hour_and_a_half(cell):
    assert hours_of(cell) == pytest.approx(1.5)


def test_long_and_negative_durations():
    for cell in ("25:30", "1 day, 1:30:00", "1.01:30:00", dt.datetime(1900, 1, 1, 1, 30)):
        assert hours_of(cell) == 25.5
    assert hours_of("-0:30") == -0.5


@pytest.mark.parametrize(
    "cell", ["1.5", 90, "1:75", "24:00.0", "M1", "3 pcs", "", "1899/12/31 01:49:00", None]
)
def test_what_shows_no_unit_is_no_duration(cell):
    assert hours_of(cell) is None


@pytest.mark.parametrize(
    "cell",
    [
        *[
            "2024-02-03",
            "2024/2/3",
            "03.02.2024",
            "3.2.24",
            "03/02/2024",
            "20240203",
            "3-Feb-24",
            "03FEB2024",
        ],
        *["Feb  3 2024 12:00AM", "Saturday, February 3rd, 2024", "3 février 2024", "3 de febrero de 2024"],
        *["Sa 03.02.2024", "2024年2月3日", "2024-02-03T00:00:00.000+01:00", "45325", 45325.0, 20240203],
        dt.date(2024, 2, 3),
    ],
)
def test_the_third_of_february(cell):
    assert moment_of(cell) == FEBRUARY_3


def test_times_months_and_weeks():
    assert moment_of("2/3/2024 6:00 PM", MONTH_FIRST) == FEBRUARY_3 + 0.75
    assert moment_of("2024-02") == moment_of("Feb 2024") == moment_of("02/2024") == FEBRUARY_3 - 2
    assert moment_of("2024-W06") == FEBRUARY_3 + 2
    assert (time_of_day("06:00"), time_of_day("6:00 pm"), time_of_day("24:00.0")) == (0.25, 0.75, None)


@pytest.mark.parametrize(
    "cell", ["24:00.0", "WO-2024-01", "2024.5", "31.02.2024", "1899/12/31", 12, "Marble"]
)
def test_what_is_no_date(cell):
    assert moment_of(cell) is None


def test_the_order_of_day_and_month_is_shown_or_open():
    assert order_shown(["01/02/2024", "01/13/2024 08:00"]) == ({MONTH_FIRST: "01/13/2024"}, "01/02/2024")
    assert order_shown(["13.01.2024", "01.02.2024"]) == ({DAY_FIRST: "13.01.2024"}, None)
    assert order_shown(["2024-01-02", "03/03/2024"]) == ({}, None)
