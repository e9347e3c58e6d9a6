"""The check of a final point, independent of every method. docs/verdict.md defines its measures."""

from nlpcard.verdict.judge import Verdict, judge

__all__ = ["Verdict", "judge"]
