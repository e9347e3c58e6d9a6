"""Mistakes in names, types, labels, blocks and calls."""

import pytest

from tests.compiler.helpers import mistakes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("X(1) = 2", "2: X is not an array; declare it"),
        ("DO 1 I = 1, 2; 1 X(I) = 2", "3: X is not an array; declare it"),
        ("X = ALPAH(1)", "2: ALPAH is neither an array nor a function; did you mean ALPHA?"),
        ("X = DSQR(1.0)", "2: DSQR is neither an array nor a function; did you mean DSQRT?"),
        ("A = 1; X = A(A + 1)", "3: A is neither an array nor a function; to multiply"),
        ("DIMENSION A(2,2); A(1) = 0", "3: the array A needs 2 subscripts, not 1"),
        ("X = SIN(1.0,2.0)", "2: SIN takes 1 argument, not 2"),
        ("X = MAX(1.0)", "2: MAX takes two or more arguments, not 1"),
        ("X = IABS(1.5)", "2: IABS takes integers"),
        ("X = 1.LT.2", "2: a number is needed here"),
        ("IF (1.0) X = 1", "2: a logical value is needed here"),
        ("IMPLICIT NONE; X = 1", "3: X has no type"),
        ("REAL X; INTEGER X", "3: X already has the type REAL"),
        ("REAL X(2); DIMENSION X(2)", "3: X is given dimensions twice"),
        ("K = 2; DIMENSION X(K)", "3: a constant is needed here, and K is not one"),
        ("DIMENSION X(*)", "2: X: only the last bound of an argument may be *"),
        ("PARAMETER (K = 1); K = 2", "3: K is a PARAMETER"),
        ("PARAMETER (K = 1, K = 2)", "2: the PARAMETER K is defined twice"),
        ("PARAMETER (K = K)", "2: a constant is needed here"),
        ("PARAMETER (X = 1/0.0)", "2: 1/0 is a division by zero"),
        ("COMMON A, A", "2: A is already in COMMON"),
        ("COMMON A; END; SUBROUTINE S; COMMON K", "5: in COMMON //, K is INTEGER where line 2 has the REAL A"),
        ("DATA A, B /1.0/", "2: this DATA statement has fewer values"),
        ("DATA A /1.0, 2.0/", "2: this DATA statement has more values"),
        ("DATA A /.TRUE./", "2: this DATA statement mixes"),
        ("DIMENSION A(2); DATA A(3) /1.0/", "3: A(3) is outside"),
        ("H(X) = X; H(X) = 2*X", "3: the statement function H is defined twice"),
        ("H(X) = X; Y = H(1.0,2.0)", "3: H takes 1 argument, not 2"),
        ("H(X) = X; Y = H", "3: H is a function, not a variable"),
        ("H(X) = H(X)", "2: H calls itself"),
        ("GO TO 7", "2: no statement has the label 7"),
        ("7 X = 1; 7 X = 2", "3: the label 7 is already on line 2"),
        ("DO 7 I = 1, 2", "2: this DO has no statement 7 after it"),
        ("DO I = 1, 2", "2: this DO has no END DO after it"),
        ("IF (.TRUE.) THEN", "2: this IF has no END IF after it"),
        ("END IF", "2: END IF has no IF"),
        ("END DO", "2: END DO has no DO"),
        ("EXIT", "2: EXIT stands outside any DO loop"),
        ("IF (.TRUE.) THEN; ELSE; ELSE; END IF", "4: ELSE follows the ELSE"),
        (
            "DO 1 I = 1, 2; DO 2 J = 1, 2; 1 CONTINUE; 2 CONTINUE",
            "4: statement 1 comes before the end of the DO of line 3",
        ),
        ("DO I = 1, 2; IF (I.EQ.1) THEN; END DO", "4: END DO comes before the end of the IF of line 3"),
        ("DO 1 I = 1, 2; 1 I = 3", "3: I counts the DO loop of line 2"),
        ("DO 1 I = 1, 2; DO 1 I = 1, 2; 1 CONTINUE", "3: I counts the DO loop of line 2"),
        ("GO TO 1; DO 2 I = 1, 2; 1 X = 1; 2 CONTINUE", "2: this jumps into the DO loop of line 3"),
        ("1 X = 1; GO TO 1", "3: this loop never ends"),
        ("DO WHILE (.TRUE.); END DO", "2: this loop never ends"),
        ("CALL SUB", "2: the deck has no SUBROUTINE SUB"),
        ("CALL S(1.0); END; SUBROUTINE S; END", "2: S takes 0 arguments on line 4, not 1"),
        ("CALL S(1); END; SUBROUTINE S(X); Y = X; END", "2: argument 1 of S is INTEGER, but X is REAL"),
        ("X = S(1.0); END; SUBROUTINE S(X); END", "2: S is a SUBROUTINE; use CALL"),
        ("CALL H; END; FUNCTION H(); H = 1; END", "2: H is a FUNCTION"),
        ("END; SUBROUTINE S; CALL T; END; SUBROUTINE T; CALL S; END", "7: S calls itself, and recursion"),
        ("END; SUBROUTINE S; END; SUBROUTINE S; END", "5: S is defined twice"),
        ("END; SUBROUTINE S(X); DATA X /1.0/; END", "4: X is an argument"),
        ("END; SUBROUTINE S(X,X); END", "3: X stands twice"),
        ("END; X = 1", "3: this statement follows END"),
    ],
)
def test_mistake(text, expected):
    (found,) = mistakes(f"FNT = 0; {text}")
    assert found.startswith(expected)


def test_every_mistake_is_reported_in_order():
    found = mistakes("GO TO 9; FNT = SINE(1.0) + COSINE(1.0) + S; END IF")
    assert [line.split()[:2] for line in found] == [
        ["1:", "no"],
        ["2:", "SINE"],
        ["2:", "COSINE"],
        ["2:", "S"],
        ["3:", "END"],
    ]


def test_a_flood_of_mistakes_is_cut_short():
    assert len(mistakes("END IF;" * 500)) == 50
