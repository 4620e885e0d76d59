"""The fast parser gives, bit for bit, what `float` gives."""

from decimal import Decimal

import numpy as np
import pytest

from invrig_core.formats.text.decimals import MARGIN, parse_decimals
from tests.core.formats.samples import read_take, write


def assert_exact(tmp_path, words):
    words = list(words) + ["0"] * (-len(words) % 3)
    text = "v %s %s %s\n" * (len(words) // 3) % tuple(words)
    read = read_take(write(tmp_path / "a.obj", text)).ravel()
    np.testing.assert_array_equal(read.view("i8"), np.array(list(map(float, words))).view("i8"))


@pytest.mark.parametrize(
    "form",
    ["%.1f", "%.4f", "%.6f", "%.10f", "%.16f", "%.25f", "%d", "%+.3f", "%g", "%.9g", "%r", "%e", "%.18E"],
)
@pytest.mark.parametrize("powers", [(-1, 2), (-30, 8)])
def test_numbers_as_programs_print_them(tmp_path, form, powers):
    rng = np.random.default_rng(0)
    values = rng.normal(size=6000) * 10 ** rng.uniform(*powers, 6000)
    assert_exact(tmp_path, [form % value for value in values.tolist()])


def test_random_digits_with_the_point_anywhere(tmp_path):
    rng, words = np.random.default_rng(1), []
    for length, point, sign, exponent in rng.integers([1, 0, 0, -40], [24, 9, 3, 10], (20_000, 4)):
        digits = "".join(map(str, rng.integers(0, 10, length)))
        word = ["", "-", "+"][sign] + digits[:point] + "." + digits[point:]
        words.append(word + f"e{exponent:+03d}" if exponent % 2 and exponent + point < 9 else word)
    assert_exact(tmp_path, words)


def test_long_numbers_that_are_nearly_halfway_between_two_floats(tmp_path):
    values = np.random.default_rng(2).uniform(1, 1000, 3000)
    halfway = [(Decimal(value) + Decimal(np.nextafter(value, 2000))) / 2 for value in values.tolist()]
    assert_exact(tmp_path, [f"{value:.{digits}g}" for value in halfway for digits in (17, 18, 19)])


def test_unusual_spellings(tmp_path):
    words = ["-0", "-0.0", "5.", ".5", "-.5", "007", "1e3", "1E+03", "1e-005", "5e-324", "1e-400", "-0e+00"]
    assert_exact(tmp_path, words * 100)


@pytest.mark.parametrize(
    "line",
    ["v %.6f %.6f %.6f\n", "v  %.4f %.4f %.4f \r\n", "v\t%.8f\t%.8f\t%.8f\n", "v %.3f %.3f %.3f 1.000\n"],
)
def test_lines_as_exporters_write_them(tmp_path, line):
    text = line * 500 % tuple(np.random.default_rng(3).normal(0, 100, 1500))
    expected = [list(map(float, row.split()[1:4])) for row in text.splitlines()]
    np.testing.assert_array_equal(read_take(write(tmp_path / "a.obj", text.encode()))[0], expected)


def test_a_damaged_number_is_right_or_left_to_float():
    words = [
        clean[:at] + bytes([byte]) + clean[at + 1 :]
        for clean in (b"-1234.56", b"0.00", b"1.250000e-03", b"-0.12345678901234567")
        for at in range(len(clean))
        for byte in range(33, 256)
    ]
    codes = np.frombuffer(b" " * MARGIN + b" ".join(words) + b" ", np.uint8)
    blanks = np.flatnonzero(codes == ord(" "))[MARGIN - 1 :]
    values = parse_decimals(codes, blanks[:-1], blanks[1:] - 1)
    taken = np.flatnonzero(~np.isnan(values))
    assert values[taken].tolist() == [float(words[index]) for index in taken]
    assert len(taken) > 300
