"""Results in words and figures, the same in the terminal, the report and the workbook."""

MISSING = "–"


def number(value: float | None, decimals: int = 1) -> str:
    return MISSING if value is None else f"{value:z.{decimals}f}"
