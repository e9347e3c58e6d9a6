import math
import random
import struct
import subprocess

import pytest

from nlpcard.cards.fields import read_integer, read_real, write_integer, write_real
from tests.support import needs_gfortran

# Reals cross as the integers of their bits, so that nothing is rounded on the way.
ECHO = """
program echo
  character(1) :: job
  character(23) :: field
  integer(8) :: bits
  integer :: i, status
  real(8) :: x
  do
    read (*, '(A1,A23)', iostat=status) job, field
    if (status /= 0) exit
    select case (job)
    case ('D')
      read (field, '(D23.16)', iostat=status) x
      if (status == 0) write (*, '(I0)') transfer(x, bits)
    case ('I')
      read (field, '(I5)', iostat=status) i
      if (status == 0) write (*, '(I0)') i
    case ('d')
      read (field, *) bits
      write (*, '(D23.16)') transfer(bits, x)
    case ('i')
      read (field, *) i
      write (*, '(I5)') i
    end select
    if (status /= 0) write (*, '(A)') 'refused'
  end do
end program
"""


@pytest.fixture(scope="module")
def gfortran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fields")
    (folder / "echo.f90").write_text(ECHO)
    subprocess.run(["gfortran", "echo.f90", "-o", "echo"], cwd=folder, check=True)

    def ask(job, fields):
        cards = "".join(f"{job}{field}\n" for field in fields)
        return subprocess.run([folder / "echo"], input=cards, capture_output=True, text=True).stdout.splitlines()

    return ask


def bits(value):
    return struct.unpack("q", struct.pack("d", value))[0]


def doubles(count):
    source = random.Random(1970)
    edges = [0.0, -0.0, 1.0, 0.1, 9.9999999999999999e98, 1e99, 1e-100, 1e-101, 5e-324, 1.7976931348623157e308]
    any_bits = [struct.unpack("d", source.randbytes(8))[0] for _ in range(count)]
    ordinary = [round(source.uniform(-1000, 1000), source.randrange(18)) for _ in range(count)]
    return edges + [value for value in any_bits if math.isfinite(value)] + ordinary


def scattered(source, text, width):
    while len(text) < width and source.random() < 0.4:
        at = source.randrange(len(text) + 1)
        text = f"{text[:at]} {text[at:]}"
    return source.choice([text.rjust, text.ljust])(width)


def real_field(source):
    digits = "".join(source.choices("0123456789", k=source.randint(1, 16)))
    point = source.randrange(len(digits) + 1)
    mantissa = digits if source.random() < 0.25 else f"{digits[:point]}.{digits[point:]}"
    exponent = source.choice(["D", "D+", "D-", "D ", "E", "e-", "d", "Q+", "+", "-"]) + str(source.randrange(280))
    return scattered(source, source.choice(["", "-", "+"]) + mantissa + source.choice(["", exponent, exponent]), 23)


@needs_gfortran
def test_reals_are_written_as_gfortran_writes_them(gfortran):
    values = doubles(2000)
    assert [write_real(value) for value in values] == gfortran("d", map(bits, values))


@needs_gfortran
def test_reals_are_read_as_gfortran_reads_them(gfortran):
    source = random.Random(23)
    fields = [" " * 23, *(real_field(source) for _ in range(4000))]
    fields += [write_real(value, digits=17) for value in doubles(500)]
    assert [str(bits(read_real(field, 16))) for field in fields] == gfortran("D", fields)


@needs_gfortran
def test_integers_are_read_and_written_as_gfortran_does(gfortran):
    source = random.Random(5)
    values = [0, 99999, 100000, -9999, -10000, *(source.randint(-20000, 120000) // 10 ** (k % 5) for k in range(1000))]
    assert [write_integer(value) for value in values] == gfortran("i", values)
    fields = ["     ", *(scattered(source, str(value), 5) for value in values if len(str(value)) <= 5)]
    assert [str(read_integer(field)) for field in fields] == gfortran("I", fields)


@needs_gfortran
@pytest.mark.parametrize(
    ("job", "reader", "fields"),
    [("D", read_real, ["0.5O", "1.2.3", "1.0D+1.5", "1.0X2"]), ("I", read_integer, ["2.", "1O", "1-2", "1D1"])],
)
def test_what_gfortran_refuses_is_refused(gfortran, job, reader, fields):
    assert gfortran(job, fields) == ["refused"] * len(fields)
    for field in fields:
        with pytest.raises(ValueError, match="is not"):
            reader(field)


def test_seventeen_digits_fit_the_field_and_lose_nothing():
    for value in doubles(500):
        assert read_real(write_real(value, digits=17)) == value


@pytest.mark.parametrize("field", ["1_000", "nan", "inf", "1D999", "٣", "."])
def test_what_only_python_would_read_is_refused(field):
    with pytest.raises(ValueError, match=r"is not a number|too large"):
        read_real(field)
