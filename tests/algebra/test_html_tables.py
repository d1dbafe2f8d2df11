"""Tables for notebooks."""

from fractions import Fraction
from xml.etree import ElementTree

import pytest

from semiring.html_tables import html_table


def rows_of(table):
    return [[cell.text or "" for cell in row] for row in ElementTree.fromstring(table).iter("tr")]


def test_a_small_table_is_shown_whole():
    entries = [[0, Fraction(1, 3)], [(2, 5), float("inf")]]
    table = html_table("lengths", "ab", [7, (1, 2)], lambda i, j: entries[i][j])
    assert rows_of(table) == [["", "7", "(1, 2)"], ["a", "0", "1/3"], ["b", "(2, 5)", "inf"]]


@pytest.mark.parametrize("height", [0, 10, 11, 10**9])
def test_only_the_corners_of_a_large_table_are_read(height):
    read = []
    rows = rows_of(html_table("", range(height), range(100), lambda i, j: read.append((i, j)) or i + j))
    shown = sorted({*range(height)[:5], *range(height)[-5:]})
    assert read == [(i, j) for i in shown for j in [0, 1, 2, 3, 4, 95, 96, 97, 98, 99]]
    assert rows[0] == ["", "0", "1", "2", "3", "4", "⋯", "95", "96", "97", "98", "99"]
    assert {len(row) for row in rows} == {12}
    assert any(row[0] == "⋮" for row in rows) == (height > 10)


def test_all_text_is_escaped():
    text = "<b>R&D</b>"
    table = html_table(text, [text], [text], lambda i, j: text)
    assert rows_of(table) == [["", text], [text, text]]
    assert ElementTree.fromstring(table).find("caption").text == text


def test_huge_values_are_abbreviated():
    entries = [10**9999 + 7, "&" * 1000]
    _, (_, number, text) = rows_of(html_table("", "a", "bc", lambda i, j: entries[j]))
    assert number == "100000000000000000...000000000000000007 (10,000 digits)"
    assert text == "&" * 18 + "..." + "&" * 18
