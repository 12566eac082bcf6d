import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robustcell import InputError, Interval, Membership, Trapezoidal, Triangular
from robustcell.files.numbers import value_of


def undecided(digits):
    raise InputError("ambiguous")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12),
        ("+1.5", 1.5),
        (".5", 0.5),
        ("0,05", 0.05),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1e3", 1000),
        ("1,5E-02", 0.015),
        ("1.234E+03", 1234),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("1 234,5", 1234.5),
        ("1\u202f234", 1234),
        ("1’234.50", 1234.5),
        ("12,34,567", 1234567),
        ("7%", 0.07),
        ("12,5 %", 0.125),
        ("$5", 5),
        ("-$5", -5),
        ("2.500,00 €", 2500),
        ("CHF 12.50", 12.5),
        ("−30", -30),
        ("１２", 12),
        ("۱۲٫۵", 12.5),
        ("(4600, 5100, 5300)", Triangular(4600, 5100, 5300)),
        ("(1.125,2.125,3.125)", Triangular(1.125, 2.125, 3.125)),
        ("(0,05; 0,09; 0,1)", Triangular(0.05, 0.09, 0.1)),
        ("(0,05, 0,09, 0,1)", Triangular(0.05, 0.09, 0.1)),
        ("(0,5; 1,125; 2)", Triangular(0.5, 1.125, 2)),
        ("(5%, 9%, 10%)", Triangular(0.05, 0.09, 0.1)),
        ("(−30, −55, −65)", Triangular(-65, -55, -30)),
        ("(1, 2, 3, 5)", Trapezoidal(1, 2, 3, 5)),
        ("[3700, 4600]", Interval(3700, 4600)),
        ("4000 ± 10%", Interval(3600, 4400)),
        ("4000 +- 300", Interval(3700, 4300)),
        ("0,3+/-0,1", Interval(0.2, 0.4)),
        ("Membership([1, 2, 4], [0, 1, 0.5])", Membership([1, 2, 4], [0, 1, 0.5])),
    ],
)
def test_a_value_as_typed(text, value):
    assert value_of(text, undecided) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (text, "not a number")
            for text in ("NaN", "inf", "1_000", "10²", "1,2,3", "12 34", "--5", "3-4", "5 kg")
        ),
        ("1,234", "ambiguous"),
        ("(4.600; 5.100; 5.300)", "ambiguous"),
        ("(5, 3, 4)", "out of order"),
        ("(1, 2)", "no uncertain value"),
        ("(0,05,0,09,0,1)", "semicolons"),
        ("(1,2, 3, 5)", "two ways"),
        ("5% ± 1%", "points or a share"),
        ("4 ± -1", "no range"),
    ],
)
def test_a_value_that_cannot_be_read(text, cause):
    with pytest.raises(InputError, match=cause):
        value_of(text, undecided)


@given(st.lists(st.floats(-1e14, 1e14), min_size=3, max_size=3))
def test_a_printed_triangle_reads_back_exactly(numbers):
    triangle = Triangular(*sorted(numbers))
    assert value_of(str(triangle), undecided) == triangle


@settings(max_examples=300)
@given(st.text("0123456789.,;()[]%±+-e $'", min_size=1, max_size=14))
def test_any_text_is_a_value_or_a_message(text):
    try:
        value = value_of(text, lambda digits: ",")
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert isinstance(value, float | Interval | Triangular | Trapezoidal)
