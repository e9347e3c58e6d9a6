"""Each kind of card of the data part."""

import math

import numpy as np
import pytest

from tests.formats.sif.decks import deck, fixed, read

INF = math.inf
TWO_VARIABLES = "VARIABLES\n|X\n|Y\n"


def value_of(cards):
    """The real parameter V after these cards."""
    setup = "IE|I||7\nIE|J||-2\nRE|A||6.0\nRE|B||-1.5\nAE|P(I)||8.0\nAE|P(J)||0.5\n"
    return deck(f"{setup}{cards}\nVARIABLES\n|X\nSTART POINT\nZ|S|X||V").problem.start[0]


def rows(problem):
    """The linear constraints as a matrix and constants."""
    x = np.zeros(problem.n)
    return problem.functions.derivatives(x)[1].dense().tolist(), (-problem.functions.values(x)[1]).tolist()


@pytest.mark.parametrize(
    ("card", "wanted"),
    [
        ("IE|K||- 12", -12),
        ("IR|K|B", -1),
        ("IA|K|I|3", 10),
        ("IS|K|I|3", -4),
        ("IM|K|I|3", 21),
        ("ID|K|J|9", -4),
        ("I=|K|J", -2),
        ("I+|K|I||J", 5),
        ("I-|K|I||J", 9),
        ("I*|K|I||J", -14),
        ("I/|K|I||J", -3),
    ],
)
def test_integer_parameters(card, wanted):
    assert value_of(f"{card}\nRI|V|K") == wanted


@pytest.mark.parametrize(
    ("cards", "wanted"),
    [
        ("RE|V||1.5D+2", 150),
        ("RE|V||1.5-2", 0.015),
        ("RE|V||3", 3),
        ("RA|V|A|2.0", 8),
        ("RS|V|A|2.0", -4),
        ("RM|V|A|2.0", 12),
        ("RD|V|A|3.0", 0.5),
        ("RF|V|SQRT|9.0", 3),
        ("R=|V|B", -1.5),
        ("R+|V|A||B", 4.5),
        ("R-|V|A||B", 7.5),
        ("R*|V|A||B", -9),
        ("R/|V|A||B", -4),
        ("R(|V|ABS||B", 1.5),
        ("R=|V|P7", 8),
        ("R=|V|P-2", 0.5),
        ("AI|V|I", 7),
        ("AA|V|P(I)|2.0", 10),
        ("AS|V|P(I)|2.0", -6),
        ("AM|V|P(I)|2.0", 16),
        ("AD|V|P(I)|2.0", 0.25),
        ("AF|Q(I,J)|ABS|-2.0\nR=|V|Q7,-2", 2),
        ("A=|V()|P(J)", 0.5),
        ("A+|Q(I,,J)|P(I)||P(J)\nA=|V|Q(I,J)", 8.5),
        ("A-|Q(I,J,I)|P(I)||P(J)\nR=|V|Q7,-2,7", 7.5),
        ("A*|V|P(I)||P(J)", 4),
        ("A/|V|P(I)||P(J)", 16),
        ("A(|V|LOG||P(I)", math.log(8)),
        ("RE|H(I)||3.0\nR=|V|H(I)", 3),
        ("RE|I||4.0\nRI|V|I", 7),
        ("RE|V||2.0|$ a remark", 2),
    ],
)
def test_real_parameters(cards, wanted):
    assert value_of(cards) == wanted


@pytest.mark.parametrize(
    "name",
    [
        "SQRT",
        "EXP",
        "LOG",
        "LOG10",
        *(prefix + name for prefix in ("", "ARC", "HYP") for name in ("SIN", "COS", "TAN")),
    ],
)
def test_parameter_functions(name):
    function = getattr(np, name.lower()[3:] + "h" if name.startswith("HYP") else name.lower())
    assert value_of(f"RF|V|{name}|0.3") == pytest.approx(function(0.3))


@pytest.mark.parametrize(
    ("loop", "names"),
    [
        ("DO|I|1||3\nX|X(I)\nND", "X1 X2 X3"),
        ("DO|I|3||1\nX|X(I)\nND", ""),
        ("DO|I|1||6\nDI|I|2\nX|X(I)\nOD|I", "X1 X3 X5"),
        ("DO|I|3||1\nDI|I|-1\nX|X(I)\nOD|I", "X3 X2 X1"),
        ("DO|I|1||2\nDO|J|I||2\nX|X(I,J)\nND", "X1,1 X1,2 X2,2"),
        ("DO|I|1||2\nDO|J|1||I\nX|X(I,J)\nOD|J\nX|Y(I)\nOD|I", "X1,1 Y1 X2,1 X2,2 Y2"),
        ("DO|I|1||2\nDO|J|1||1\nX|X(I,J)\nOD|I\nX|Y(I)\nOD", "X1,1 Y1 X2,1 Y2"),
        ("DO|I|1||2\nIM|K|I|5\nX|X(K)\nX|X(K)\nND\nX|Y(I)\n|Z(I)", "X5 X10 Y2 Z(I)"),
    ],
)
def test_loops(loop, names):
    assert deck(f"VARIABLES\n|W\n{loop}").problem.variable_names[1:] == names.split()


def test_rows_and_columns_give_the_same_matrix():
    by_rows = deck(TWO_VARIABLES + "RE|T||3.0\nCONSTRAINTS\nE|A|X|1.0|Y|2.0\nZG|B|Y||T\nXL|A|X|0.5\nRHS\n|R|B|4.0")
    by_columns = deck("RE|T||3.0\nROWS\nE|A\nG|B\nCOLUMNS\n|X|A|1.0|A|0.5\nX|Y|A|2.0\nZ|Y|B||T\nRHS'\n|R|B|4.0")
    for problem in (by_rows.problem, by_columns.problem):
        assert rows(problem) == ([[1.5, 2], [0, 3]], [0, 4])
        assert problem.constraint_upper.tolist() == [0, INF]
        assert problem.constraint_names == ["A", "B"]
        assert problem.linear.all()
        assert not problem.has_objective


@pytest.mark.parametrize(
    "data",
    [
        TWO_VARIABLES + "GROUPS\nE|A|X|1.0\nE|B|Y|1.0\nDL|C|A|2.0|B|3.0\nDG|D|C|-1.0",
        "GROUPS\nE|A\nE|B\nDL|C|A|2.0|B|3.0\nDG|D|C|-1.0\nVARIABLES\n|X|A|1.0\n|Y|B|1.0",
    ],
)
def test_combined_groups(data):
    assert rows(deck(data).problem)[0] == [[1, 0], [0, 1], [2, 3], [-2, -3]]


def test_a_scale_divides_a_group_and_leaves_a_variable_alone():
    data = "VARIABLES\n|X|'SCALE'|9.0\nGROUPS\nE|A|X|1.0|'SCALE'|4.0\nCONSTANTS\n|C|A|2.0"
    assert rows(deck(data).problem) == ([[0.25]], [0.5])


def test_objective_groups_add_up_with_their_constants():
    data = TWO_VARIABLES + "GROUPS\nN|A|X|1.0\nN|B|Y|2.0\nCONSTANTS\n|C|'DEFAULT'|1.0\n|C|B|10.0\nQUADRATIC\n|X|X|2.0"
    assert deck(data).problem.functions.values(np.array([3.0, 5.0]))[0] == 2 + 0 + 9


def test_ranges():
    groups = "GROUPS\nG|A\nL|B\nE|C\nE|D\nE|E\nG|F\nL|G\n"
    ranges = "RANGES\n|R|'DEFAULT'|9.0\n|R|A|-2.0|B|3.0\n|R|C|4.0|D|-5.0\n|R|G|1.0D+20"
    problem = deck(TWO_VARIABLES + groups + ranges).problem
    assert problem.constraint_lower.tolist() == [0, -3, 0, -5, 0, 0, -INF]
    assert problem.constraint_upper.tolist() == [2, 0, 4, 0, 0, 9, 0]


@pytest.mark.parametrize(
    ("cards", "lower", "upper"),
    [
        ("", 0, INF),
        ("LO|B|X1|-1.0\nUP|B|X1|2.0", -1, 2),
        ("XL|B|X(1)|-1.0\nZU|B|X(1)||T", -1, 3),
        ("ZL|B|X(1)||T\nXP|B|X(1)", 3, INF),
        ("FX|B|X1|4.0", 4, 4),
        ("XX|B|X(1)|4.0", 4, 4),
        ("ZX|B|X(1)||T", 3, 3),
        ("FR|B|X1", -INF, INF),
        ("XR|B|X(1)", -INF, INF),
        ("MI|B|X1", -INF, 0),
        ("XM|B|X(1)\nXU|B|X(1)|5.0", -INF, 5),
        ("UP|B|X1|5.0\nMI|B|X1", -INF, 5),
        ("MI|B|X1\nPL|B|X1", -INF, INF),
        ("UP|B|X1|0.0", -INF, 0),
        ("LO|B|X1|0.0\nUP|B|X1|0.0", 0, 0),
        ("LO|B|'DEFAULT'|-1.0\nUP|B|X1|0.0", -1, 0),
        ("LO|B|'DEFAULT'|-1.0\nMI|B|X1", -INF, INF),
        ("FR|B|'DEFAULT'\nUP|B|X1|1.0", -INF, 1),
        ("ZU|B|'DEFAULT'||T\nLO|B|'DEFAULT'|1.0", 1, 3),
        ("LO|B|X1|-1.0D+20\nUP|B|X1|1.0D+30", -INF, INF),
        ("UP|B|X1|1.0\nUP|OTHER|X1|2.0", 0, 1),
    ],
)
def test_bounds(cards, lower, upper):
    problem = deck(f"RE|T||3.0\nVARIABLES\n|X1\nBOUNDS\n{cards}").problem
    assert (problem.lower[0], problem.upper[0]) == (lower, upper)


def test_start_point():
    cards = "|S|'DEFAULT'|1.0\nM|S|'DEFAULT'|7.0\nV|S|X|2.0\n|S|A|8.0|Y|3.0\nXM|S|A|9.0\n|OTHER|X|5.0"
    read = deck(f"{TWO_VARIABLES}|Z\nGROUPS\nE|A\nSTART POINT\n{cards}")
    assert read.problem.start.tolist() == [2, 3, 1]
    assert ["OTHER" in warning.message for warning in read.warnings] == [True]


@pytest.mark.parametrize("section", ["QUADRATIC", "HESSIAN", "QUADS", "QUADOBJ", "QSECTION"])
def test_quadratic_terms(section):
    problem = deck(f"{TWO_VARIABLES}RE|T||3.0\n{section}\n|X|X|4.0|Y|1.0\nZ|Y|X||T").problem
    assert problem.has_objective
    assert problem.functions.values(np.array([1.0, 2.0]))[0] == 2 + 8
    assert problem.functions.hessian(np.zeros(2), np.zeros(0)).symmetric().tolist() == [[4, 4], [4, 0]]


def test_a_number_is_cut_off_at_the_end_of_its_field():
    start = "VARIABLES\n|X\nSTART POINT\n|S|X|"
    harmless, harmful = deck(start + "0.333333333333"), deck(start + "1.2345678901E5")
    assert (harmless.problem.start[0], harmless.warnings) == (0.3333333333, [])
    assert "runs past its field" in harmful.warnings[0].message


FREE = """NAME          FREE
FREE FORMAT
IE N_2 $-PARAMETER
VARIABLES; DO I 1_N; X X(I); ND
GROUPS;N OBJ X1 2.0   $ a remark; with a semicolon
       G ROW X1 1.0 X2 -1.0
FIXED FORMAT
CONSTANTS
    C         ROW       3.0
FREE FORMAT
START POINT;_S X2 5.0
ELEMENT TYPE; EV PROD U_V
ELEMENT USES;T E PROD;V E U_X1;V E V_X2
GROUP USES;E OBJ E 4.0;ENDATA
ELEMENTS      FREE
FREE FORMAT
TEMPORARIES;R W
INDIVIDUALS;T PROD;A W_U*V;F__W + 1.0
ENDATA
"""


def test_free_format():
    problem = read(FREE).problem
    objective, constraints = problem.functions.values(np.array([2.0, 3.0]))
    assert (objective, constraints.tolist(), problem.start.tolist()) == (4 + 4 * 7, [-4], [0, 5])
    assert read(FREE, parameters=("N=4",)).problem.n == 4


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", " \t \n"),
        lambda text: "\ufeff" + text.rstrip(),
        lambda text: text.replace("-", "\u2212"),
        lambda text: "".join(
            f"{line:72}{k:08}\n" if line[0] == " " else line + "\n" for k, line in enumerate(text.splitlines())
        ),
    ],
)
def test_how_a_file_was_saved_makes_no_difference(change):
    text = fixed(f"NAME          T\n{TWO_VARIABLES}GROUPS\nE|A|X|-1.0|Y|2.0\nENDATA")
    assert rows(read(change(text)).problem) == ([[-1, 2]], [0])
