"""Strict readers of replies. Each raises ValueError, which the link reports as a garbled reply."""

import re

NO_NUMBER = 9e37  # SCPI writes infinity as 9.9e37 and not-a-number as 9.91e37
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_FLAGS = {"0": False, "+0": False, "OFF": False, "1": True, "+1": True, "ON": True}


def number(reply: str) -> float:
    """A finite number with a decimal point, in any locale."""
    if not _NUMBER.fullmatch(reply) or abs(value := float(reply)) >= NO_NUMBER:
        raise ValueError("a number was due")
    return value


def integer(reply: str) -> int:
    """A whole number, which may arrive as 4.0000E+03."""
    if not (value := number(reply)).is_integer():
        raise ValueError("a whole number was due")
    return int(value)


def flag(reply: str) -> bool:
    """0, 1, OFF or ON."""
    if (state := _FLAGS.get(reply.upper())) is None:
        raise ValueError("0 or 1 was due")
    return state


def register(reply: str) -> int:
    if not 0 <= (bits := integer(reply)) < 1 << 16:
        raise ValueError("a status register was due")
    return bits


def keyword(reply: str) -> str:
    if not re.fullmatch(r"[A-Z]\w*", word := reply.strip("\"'").upper()):
        raise ValueError("a keyword was due")
    return word


def is_external(reply: str) -> bool | None:
    """The source of the 10 MHz reference."""
    return {"EXT": True, "INT": False}.get(keyword(reply)[:3])


def error_entry(reply: str) -> tuple[int, str]:
    code, comma, text = reply.partition(",")
    if not comma:
        raise ValueError("an entry of the error queue was due")
    return integer(code.strip()), text.strip().strip('"')


def fixed(value: float) -> str:
    """Fixed-point, to a thousandth: exponent formats would round a carrier by hundreds of hertz."""
    return f"{round(value, 3) + 0.0:.3f}".rstrip("0").rstrip(".")
