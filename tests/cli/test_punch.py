from click.testing import CliRunner

from nlpcard.cli.punch import command


def punched(text):
    return CliRunner().invoke(command, ["-"], input=text)


def test_cards_go_to_standard_output_and_warnings_to_standard_error():
    done = punched("fnt = alpha(1)**2\nc1 = 2\nn = 1\n")
    assert done.exit_code == 0
    assert done.stdout.startswith("      FNT = ALPHA(1)**2".ljust(72) + "NLP00010\n")
    assert done.stderr.startswith("-:2:1: warning: ")


def test_a_bad_deck_is_not_punched():
    done = punched("fnt = scale*alpha(1)\nn = 1\n")
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr.startswith("-:1:7: ")


def test_nor_is_a_sif_deck():
    done = punched("NAME          X\nVARIABLES\n    X\nENDATA\n")
    assert done.exit_code == 2
    assert "SIF" in done.stderr
