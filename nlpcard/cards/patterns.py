"""Regular expressions that are compiled when first used. A plain deck needs few of them, and start-up counts."""

import re
from typing import Any, cast


class _Deferred:
    def __init__(self, source: str) -> None:
        self._source = source

    def __getattr__(self, name: str) -> Any:
        method = getattr(re.compile(self._source, re.IGNORECASE | re.ASCII), name)
        setattr(self, name, method)
        return method


def pattern(source: str) -> re.Pattern[str]:
    """A pattern of ASCII characters in either case."""
    return cast(re.Pattern[str], _Deferred(source))
