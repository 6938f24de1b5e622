"""The mark by which gettext finds English text that is translated where it is shown."""


def N_(english: str) -> str:
    return english
