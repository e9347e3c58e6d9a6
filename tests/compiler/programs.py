"""Seeded random Fortran programs that use the whole language, and that are defined everywhere."""

import random

N, M = 3, 2

# `#` stands for any real expression.
_REALS = """
    #+# | #-# | #*# | #-#+#*# | -# | #/(2+SIN(#)) | #**2 | TANH(#)**3 | (1.5+COS(#))**TANH(#) | 2**SIN(#)
    (2+DSIN(#))**(-2) | (1.1+DCOS(#))**0.7 | SQRT(1+#**2) | DSQRT(2+COS(#)) | EXP(SIN(#)) | DEXP(-#**2)
    LOG(2+SIN(#)) | ALOG(1+#**2) | DLOG10(3+COS(#)) | TAN(SIN(#)) | ASIN(0.9*SIN(#)) | DACOS(0.8*COS(#)) | ATAN(#)
    ATAN2(#+0.013,#+0.017) | SINH(SIN(#)) | DCOSH(COS(#)) | DTANH(#) | ERF(#) | ERFC(#) | GAMMA(2+SIN(#))
    ALGAMA(2+SIN(#)) | ASINH(#) | ACOSH(2.5+SIN(#)) | ATANH(0.7*SIN(#)) | ABS(#-0.0137) | DABS(#+0.0171)
    MAX(#,#+0.0113) | DMIN1(#,#+0.0127,#-0.0119) | AMAX1(0.0131,#) | SIGN(#+0.0123,#-0.0139) | DIM(#,#+0.0149)
    MOD(#+0.0157,0.7307) | DMOD(#+0.0163,2+SIN(#)) | MODULO(#+0.0167,1.1311) | AINT(#+0.0173) | ANINT(#+0.0179)
    FLOAT(@) | DBLE(@)/3 | @*# | #/(1+IABS(@)) | @/2*# | (2+SIN(#))**MOD(@,3) | HYPOT(#,1.5D0) | TABLE(1+MOD(ABS(@),6))
"""
_CALLS = "BUMP(#,#) | SAFE$(#) | ROOT$(#) | DOT$(W,V(2,1),2) | APPLY$(SAFE$,#) | W(1+MOD(IABS(@),4))"
# `@` stands for any integer expression.
_INTEGERS = """
    @+@ | @-@ | MOD(@*@,7) | @/2 | (-7)/(1+ABS(@)) | MOD(@,5)**2 | 2**(-MOD(ABS(@),2)) | MAX0(@,@) | MIN(@,@,3)
    ISIGN(@,@) | IDIM(@,@) | INT(3*SIN(#)+0.0181) | NINT(2*COS(#)+0.0191) | FLOOR(SIN(#)+0.0193) | KIND$(#)
    CEILING(COS(#)+0.0197) | MODULO(@,3)
"""
# `?` stands for any logical expression.
_TESTS = """
    #.LT.#+0.0211 | #.GE.#-0.0223 | #.GT.0.0227 | #.LE.0.5229 | @.EQ.@ | @.NE.@ | @.LT.@ | ?.AND.? | ?.OR.?
    .NOT.? | ?.EQV.? | ?.NEQV.?
"""
_COMMON = "COMMON /SHARE$/ C1, TABLE(6), KOUNT"
_SUBPROGRAMS = f"""
    FUNCTION SAFE$(X); IF (X.LE.0.0233) GO TO 1; SAFE$ = SQRT(X)*LOG(X); RETURN; 1 SAFE$ = SIN(X); END
    DOUBLE PRECISION FUNCTION ROOT$(A); ROOT$ = 1
      1 STEP = (ROOT$**3 + ROOT$ - A)/(3*ROOT$**2 + 1); ROOT$ = ROOT$ - STEP; IF (ABS(STEP).GT.1D-4) GO TO 1; END
    FUNCTION DOT$(X,Y,L); DIMENSION X(L), Y(1); DOT$ = 0; DO 1 I = 1, L; 1 DOT$ = DOT$ + X(I)*Y(I); END
    FUNCTION APPLY$(F,X); EXTERNAL F; APPLY$ = F(X) - F(0.5*X); END
    INTEGER FUNCTION KIND$(X); IF (X-0.0239) 1, 1, 2; 1 KIND$ = -1; RETURN; 2 KIND$ = 2; END
    SUBROUTINE ORDER$(X,L); DIMENSION X(*); DO 1 I = 2, L; T = X(I); J = I
      DO WHILE (J.GT.1); IF (X(J-1).LE.T+1D-3) EXIT; X(J) = X(J-1); J = J - 1; END DO; 1 X(J) = T; END
    SUBROUTINE TURN$(A,LD,L,S); DIMENSION A(LD,L); {_COMMON}; KOUNT = KOUNT + 1; IF (S.GT.0.7241) RETURN
      DO 1 J = 1, L; DO 1 I = 1, 2; 1 A(I,J) = SIN(A(I,J) + S*C1); S = S*A(2,L); END
    BLOCK DATA FILL$; {_COMMON}; DATA (TABLE(I), I = 1, 5, 2) /2*0.3, -1.7/, (TABLE(2*I), I = 1, 3) /3*0.9/; END
"""
_HEAD = f"""
    SUBROUTINE MODEL$(ALPHA,FNT,GBAR); IMPLICIT DOUBLE PRECISION (A-H,O-Z); INTEGER Q; LOGICAL FLAG; REAL*8 LAMBDA
    PARAMETER (LD = 3, HALF = 1/2.0, LAST = 2*LD - 2); DIMENSION ALPHA({N}), GBAR({M}), W(LAST), V(LD,2), U(-1:1)
    {_COMMON}; EXTERNAL SAFE$; DATA P, NINE /0.37, 9/; BUMP(X,Y) = X*P + HALF*SIN(X*Y + A)
    A = ALPHA(1); B = ALPHA(2); LAMBDA = ALPHA(3); K = 2; Q = -3; FLAG = .TRUE.; C1 = 0.6; KOUNT = 0
    DO 1 I = 1, 3; W(I) = ALPHA(I)*I; U(I-2) = I; DO 1 J = 1, 2; 1 V(I,J) = ALPHA(J) - 0.1*I; W(4) = 0.45
"""
_VARIABLES = ["A", "B", "LAMBDA", "C1", "W(1)", "W(3)", "W(4)", "V(1,2)", "V(2,1)", "U(-1)", "U(0)"]


def _forms(text):
    return [form.strip() for line in text.splitlines() for form in line.split("|") if form.strip()]


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.label = 1
        self.counters = []

    def program(self, name):
        body = self.block(3, 6)
        tail = "FNT = A + B*LAMBDA + W(1)*W(2) + W(3) - W(4) + K; GBAR(1) = # + V(1,1)*V(2,2) + U(0) + KOUNT"
        tail += "; GBAR(2) = C1*U(-1) + Q; IF (FLAG) GBAR(2) = GBAR(2) + #; END"
        return f"{_HEAD}{body}; {self.fill(tail, 2)}{_SUBPROGRAMS}".replace("MODEL$", name)

    def fill(self, form, depth):
        return "".join(self.expression(letter, depth) if letter in "#@?" else letter for letter in form)

    def expression(self, kind, depth):
        choice = self.random.choice
        if depth <= 0 or self.random.random() < 0.15:
            if kind == "#":
                return choice([*_VARIABLES, "ALPHA(1)", "ALPHA(2)", "ALPHA(3)", f"{self.random.uniform(0.1, 2):.5f}"])
            return choice(["K", "Q", "NINE", "LD", "1", "4", *self.counters] if kind == "@" else ["FLAG", ".TRUE."])
        reals = _CALLS if self.random.random() < 0.15 else _REALS
        return f"({self.fill(choice(_forms({'#': reals, '@': _INTEGERS, '?': _TESTS}[kind])), depth - 1)})"

    def block(self, depth, most=3):
        return "; ".join(self.statement(depth) for _ in range(self.random.randint(1 + most // 2, most)))

    def simple(self):
        variable = self.random.choice(_VARIABLES)
        forms = [f"{variable} = 2*SIN(#)", f"{variable} = {variable} + TANH(#)", f"{variable} = ATAN(#)"] * 3
        forms += ["K = MOD(@,5)", "Q = 4*SIN(#) + 0.0251", "FLAG = ?", "W(1+MOD(ABS(@),4)) = COS(#)", "K = K + 1"]
        forms += ["CALL TURN$(V,LD,2,B)", "CALL ORDER$(W,LAST)", "CALL TURN$(V(2,1),3,1,W(1+MOD(ABS(K),4)))"]
        return self.fill(self.random.choice(forms), 2)

    def statement(self, depth):
        if depth == 0 or self.random.random() < 0.45:
            return self.simple()
        a, b, c, d = range(self.label + 1, self.label + 5)
        self.label += 4
        i = f"I{a}"
        branches = [
            "IF (?) %",
            "IF (?) THEN; ~; END IF",
            "IF (?) THEN; ~; ELSE IF (?) THEN; ~; ELSE; %; END IF",
            f"IF (?) GO TO {a}; ~; IF (?) GO TO {b}; {a} %; {b} CONTINUE",
            f"IF (#-0.0257) {a}, {b}, {c}; {a} ~; GO TO {d}; {b} %; {c} %; {d} CONTINUE",
            f"IF (@) {c}, {a}, {b}; {a} %; {b} ~; {c} CONTINUE",
            f"GO TO ({b}, {a}, {c}), @; %; {a} %; GO TO {c}; {b} ~; {c} CONTINUE",
            "IF (A.GT.0.0263) THEN; B = LOG(A) + 1/SQRT(A); ELSE; B = (1-A)**1.5; END IF",
        ]
        loops = [
            f"DO {a} {i} = 1, 3; ~; {a} CONTINUE; K = K + {i}",
            f"DO {i} = 5, 1, -2; IF (?) CYCLE; ~; END DO",
            f"DO {i} = 1, MOD(@,4); ~; END DO",
            f"DO {a} {i} = 1, 7; %; IF (?) GO TO {b}; {a} %; %; {b} Q = {i}",
            f"DO {a} {i} = 1, 2; DO {a} J{a} = {i}, 2; IF (?) GO TO {a}; %; {a} CONTINUE",
            f"{i} = 0; DO WHILE ({i}.LT.6 .AND. ?); {i} = {i} + 1; ~; IF (?) EXIT; END DO",
            f"{i} = 0; {a} {i} = {i} + 1; IF ({i}.GT.5) GO TO {c}; %; {b} IF (?) GO TO {a}; {i} = {i} + 1; %"
            f"; IF ({i}.LT.4) GO TO {b}; {c} CONTINUE",
        ]
        form = self.fill(self.random.choice(branches + loops), 2)
        self.counters.append(i if i in form else "2")
        parts = [
            self.simple() if letter == "%" else self.block(depth - 1, 2) if letter == "~" else letter for letter in form
        ]
        self.counters.pop()
        return "".join(parts)


def program(seed, name, suffix=""):
    """A subroutine of (ALPHA, FNT, GBAR), with the subprograms that it calls."""
    return Generator(seed).program(name).replace("$", suffix)
