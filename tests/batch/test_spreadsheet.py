import numpy as np
import pytest

from nlpcard.batch.spreadsheet import csv_bytes, text_cell


@pytest.mark.parametrize(
    "text",
    ["=1+1", " =A1", "+X", "-X", "@SUM(A1)", "007", "1E5", "1-2", "3/4", "12:30", "5%", "MARCH1", "1-Dec", "true"],
)
def test_what_a_spreadsheet_would_convert_gets_an_apostrophe(text):
    assert text_cell(text) == "'" + text


@pytest.mark.parametrize("text", ["HS71", "3PK", "10FOLDTR", "MARATOS", "a = b", "decks/1.dat", ""])
def test_other_text_is_left_alone(text):
    assert text_cell(text) == text


def test_no_cell_can_start_inside_another():
    assert text_cell("\t=1\r\n=2;=3") == "' =1? =2;'=3"


def test_numbers_stay_numbers():
    assert csv_bytes([["a,b", -1.5, np.float64(2), 3, None, float("nan")]]) == b'"a,b",-1.5,2.0,3,,\r\n'
    assert csv_bytes([["é"]]) == b"\xef\xbb\xbf\xc3\xa9\r\n"
