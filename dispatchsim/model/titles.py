"""How scenarios and counts are put to people. It imports nothing heavy, as the commands use it."""

from collections.abc import Sequence


def scenario_title(name: str, ignored: Sequence[str]) -> str:
    return f"{name} without {', '.join(ignored)}" if ignored else name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
