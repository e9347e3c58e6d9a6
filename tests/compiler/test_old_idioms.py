"""Shared storage, entries, assigned jumps and the like, each run by gfortran too."""

import subprocess

import numpy as np
import pytest
from scipy.special import erfcx

from tests.compiler.helpers import cards, dense, mistakes, model, value
from tests.support import needs_gfortran

# Statements that set FNT from ALPHA(1) and ALPHA(2), then any subprograms. `@` makes a name the program's own.
PROGRAMS = {
    "names for elements": "EQUIVALENCE (X,ALPHA(1)), (ALPHA(2),Y), (F,FNT); F = X*Y**2",
    "overlapping arrays": """DIMENSION A(2,2), B(0:2), C(3); EQUIVALENCE (A(2,1),B(0)), (B(1),C(1),S); DATA C(3) /7./
        A(2,1) = ALPHA(1); A(1,2) = ALPHA(2); B(2) = 5; FNT = B(0)*S + A(2,2)*C(3)""",
    "COMMON made longer": """COMMON /B@/ P; DIMENSION W(3); EQUIVALENCE (W,P); P = ALPHA(1); W(3) = ALPHA(2)
        FNT = H@(); END; FUNCTION H@(); COMMON /B@/ U(3); H@ = U(1)/U(3)""",
    "an entry that sets up": """CALL SET@(ALPHA(2)); CALL USE@(ALPHA,2,FNT); END; SUBROUTINE SET@(C); DIMENSION V(K)
        SAVE S; S = C**2; RETURN; ENTRY USE@(V,K,Y); Y = S*V(1) + V(K)""",
    "entries of a function": """FNT = TWICE@(ALPHA(1)) + HALF@(ALPHA(2))*K@(); END; FUNCTION TWICE@(X); T = 2*X; GO TO 1
        ENTRY HALF@(X); T = X/2; 1 TWICE@ = T*T; RETURN; ENTRY K@(); K@ = 3""",
    "falling into an entry": """CALL A@(ALPHA(1),FNT); CALL B@(FNT); END; SUBROUTINE A@(X,Y); Y = X
        ENTRY B@(Y); Y = Y*Y + 1""",
    "assigned GO TO": """ASSIGN 2 TO L; IF (ALPHA(1).LT.0) ASSIGN 1 TO L; T = ALPHA(2); GO TO 9
        1 T = T + ALPHA(1); 2 ASSIGN 3 TO L; GO TO 9; 3 FNT = T; RETURN; 9 T = SIN(T); GO TO L, (1,2,3)""",
    "assigned GO TO with no list": "FNT = ALPHA(1); ASSIGN 1 TO L; GO TO L; FNT = 0; 1 CONTINUE",
    "alternate returns": """FNT = 1; CALL S@(*1,ALPHA(1),*2); FNT = FNT + ALPHA(2); 1 FNT = FNT*3
        2 FNT = FNT*ALPHA(1); END; SUBROUTINE S@(*,X,*); IF (X.LT.-1) RETURN 1; IF (X.GT.1) RETURN 2""",
    "signs after operators": "FNT = 2.0**-ALPHA(1)*ALPHA(2) + 6/-ALPHA(1)*2 - -1",
    "later declarations": """INTEGER, PARAMETER :: WP = KIND(1D0); REAL(WP), DIMENSION(2), SAVE :: T; T(1) = 0.5_WP
        T(1) = T(1) + REAL(1,WP)/4
        FNT = H@(T(1)*ALPHA(1)) + EPSILON(FNT)*2D15 + HUGE(WP)/2**30; END
        FUNCTION H@(X); REAL(KIND=KIND(1D0)), INTENT(IN) :: X; H@ = X**3""",
    "scaled ERFC": "FNT = ERFC_SCALED(ALPHA(1)) + ERFC_SCALED(20*ALPHA(2)**2)",
}
POINTS = np.array([[0.7, -1.2], [-1.6, 0.4], [1.3, 2.1]])


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gfortran")
    calls = "".join(f"CALL P{k}(X,F); PRINT *, F;" for k in range(len(PROGRAMS)))
    text = f"DIMENSION X(2); DO K = 1, {len(POINTS)}; READ *, X; {calls} END DO; END"
    for k, program in enumerate(PROGRAMS.values()):
        # An argument cannot be in an EQUIVALENCE, so the point and the result go through COMMON.
        shared = "COMMON /POINT/ ALPHA(2), FNT"
        text += f"; SUBROUTINE P{k}(X,F); DIMENSION X(2); {shared}; ALPHA = X; CALL Q{k}; F = FNT; END"
        text += f"; SUBROUTINE Q{k}; {shared}; {program.replace('@', str(k))}; END"
    (folder / "p.f").write_text("\n".join(cards(text)) + "\n")
    flags = ["-std=legacy", "-w", "-fdefault-real-8", "-fdefault-double-8"]
    subprocess.run(["gfortran", *flags, "p.f", "-o", "p"], cwd=folder, check=True)
    points = "\n".join(f"{x} {y}" for x, y in POINTS)
    printed = subprocess.run([folder / "p"], input=points, capture_output=True, text=True, check=True, timeout=100)
    return dict(zip(PROGRAMS, np.array(printed.stdout.split(), float).reshape(len(POINTS), -1).T, strict=True))


@needs_gfortran
@pytest.mark.parametrize("name", PROGRAMS)
def test_beside_gfortran(name, expected):
    functions = model(PROGRAMS[name].replace("@", "0"), POINTS[0]).functions
    assert [functions.values(x)[0] for x in POINTS] == pytest.approx(expected[name], rel=1e-13)
    for x in POINTS:
        slopes = [(functions.values(x + h)[0] - functions.values(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(2)]
        assert functions.derivatives(x)[0] == pytest.approx(slopes, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("x", [-3.0, 0.5, 9.99, 10.0, 40.0])
def test_erfc_scaled_and_its_derivatives(x):
    (found,), ((slope,),), ((curvature,),) = dense(model("FNT = ERFC_SCALED(ALPHA(1))").functions, [x], [1])
    below, middle, above = erfcx([x - 1e-4, x, x + 1e-4])
    assert found == pytest.approx(middle, rel=1e-13)
    assert (slope, curvature) == pytest.approx(((above - below) / 2e-4, (above - 2 * middle + below) / 1e-8), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("DIMENSION A(2,2); EQUIVALENCE (A(3),X); A(1,2) = 4; FNT = X", 4),
        ("IMPLICIT INTEGER (Y-$); Z = 7; FNT = Z/2", 3),
        ("FNT = 1; CALL S(&1); FNT = 2; 1 CONTINUE; END; SUBROUTINE S(*); RETURN 1; END", 1),
        ("FNT = 1; IF (ALPHA(1).GT.0) CALL EXIT; FNT = 2", 1),
        ("T = H(2.0); FUNCTION H(X); H = X*X; END; FNT = T + 1", 5),
        ("SUBROUTINE FUNT(ALPHA,FNT,KOUNT); COMMON NFE; NFE = NFE + 1; KOUNT = KOUNT + 1; FNT = 6; END", 6),
    ],
)
def test_what_older_compilers_took(text, expected):
    assert value(text) == expected


def test_ffxggx_as_an_entry_and_the_reports_name_for_the_number_of_constraints():
    text = "SUBROUTINE FUNT(ALPHA,FNT); FNT = ALPHA(1)**2; RETURN; ENTRY FFXGGX(GBAR,ALPHA); DO 1 I = 1, MC"
    objective, constraints = model(f"{text}; 1 GBAR(I) = I*ALPHA(1); END", m=2).functions.values(np.array([3.0]))
    assert (objective, *constraints) == (9, 3, 6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("EQUIVALENCE (X,K); FNT = 1", "1: K is INTEGER and X is REAL"),
        ("EQUIVALENCE (X,Y(2)); FNT = 1", "1: Y is not an array"),
        ("DIMENSION A(2); EQUIVALENCE (X,A(1)), (X,A(2)); FNT = 1", "2: this EQUIVALENCE would put"),
        ("COMMON A, B; EQUIVALENCE (A,B); FNT = 1", "2: this EQUIVALENCE would put"),
        ("EQUIVALENCE (X,Y); FNT = X", "2: X has no value"),
        ("SUBROUTINE FUNT(ALPHA,FNT); EQUIVALENCE (X,ALPHA(1)); FNT = X; END", "2: ALPHA has no storage of its own"),
        ("FNT = 1; ENTRY E", "2: ENTRY can stand only in"),
        ("FNT = 1; END; SUBROUTINE S; DO 1 I = 1, 2; ENTRY E; 1 CONTINUE; END", "5: ENTRY cannot stand inside"),
        ("CALL E(FNT); END; SUBROUTINE S(X,Y); ENTRY E(Y); Y = X; END", "5: X has no value"),
        ("CALL E(FNT); END; SUBROUTINE S(X,Y); REAL X(2); ENTRY E(Y); Y = X(2); END", "6: X(2) has no value"),
        ("CALL E(FNT); END; SUBROUTINE S(P,Y); ENTRY E(Y); Y = P(1.0); END", "5: nothing is passed for the procedure"),
        ("FNT = 1; END; SUBROUTINE S; CALL E; RETURN; ENTRY E; END", "4: E calls itself"),
        ("FNT = 1; GO TO NEXT", "2: NEXT is not a label"),
        ("FNT = 1; ASSIGN 1 TO X; 1 CONTINUE", "2: only an integer variable"),
        ("FNT = 1; ASSIGN 1 TO L; GO TO L, (2); 1 CONTINUE; 2 CONTINUE", "3: L holds none of the labels"),
        ("FNT = 1; RETURN FNT", "2: only in a SUBROUTINE"),
    ],
)
def test_mistakes(text, expected):
    assert mistakes(text)[0].startswith(expected)
