"""Reference campaigns with some keys changed, and files for them to name."""

import tomllib
from pathlib import Path

import numpy as np
import tomlkit

from pimlab.inputs.campaign import parse_campaign
from pimlab.inputs.toml_file import Source

REFERENCE = Path(__file__).parents[1] / "reference"
LIGHT = 299_792_458.0


def campaign_text(base="offset-15m", **changes):
    """A change names a table, a carrier (`f1`) or a feed (`feed1`). None removes a key."""
    document = tomllib.loads((REFERENCE / f"{base}.toml").read_text("utf-8"))
    for place, keys in changes.items():
        if place in ("carriers", "name"):
            document[place] = keys
            continue
        table = document["carriers"][int(place[-1]) - 1] if place[0] == "f" else document[place]
        table = table["feed"] if place.startswith("feed") else table
        for key, value in keys.items():
            table[key] = value
            if value is None:
                del table[key]
    return tomlkit.dumps(document)


def campaign(base="offset-15m", folder=REFERENCE, **changes):
    return parse_campaign(Source(folder / "campaign.toml", campaign_text(base, **changes)))


def point(*metres):
    return [f"{value:.12f} m" for value in metres]


def from_file(file, unit="m", diameter="1 m"):
    """`[reflector]` changes that take a dish's shape from a file."""
    shape = {"shape": "surface", "file": file, "unit": unit, "diameter": diameter}
    return shape | {"focal_length": None, "offset": None}


def dish_m(x, y):
    """The height of the offset dish of the reference cases, whose rim is about (0, 0.7)."""
    return (x * x + y * y) / 4


def sfc_text(height, x_span, y_span, counts):
    x, y = np.meshgrid(*map(np.linspace, *zip(x_span, y_span, strict=True), counts), indexing="ij")
    values = [f"{z:.9E}" for z in height(x, y).ravel()]
    rows = (" ".join(values[start : start + 4]) for start in range(0, len(values), 4))
    header = (
        f"Title 1 2\n{x_span[0]} {y_span[0]} {x_span[1]} {y_span[1]}\n{counts[0]}, {counts[1]}\n"
    )
    return header + "\n".join(rows) + "\n"


def disc_points(height, rings=14):
    """Points over the offset dish's rim, on rings about its middle."""
    xy = [(0.0, 0.0)]
    for ring in range(1, rings + 1):
        turn = np.linspace(0, 2 * np.pi, 8 * ring, endpoint=False)
        xy += list(0.5 * ring / rings * np.column_stack([np.cos(turn), np.sin(turn)]))
    x, y = np.array(xy).T + np.array([[0], [0.7]])
    return np.column_stack([x, y, height(x, y)])


def cut_text(field, phis_deg=(0, 45, 90), thetas_deg=(0, 180, 181), basis=3):
    """`field(theta, phi)`, in radians, gives the two components of the basis."""
    lines, theta = [], np.linspace(*thetas_deg)
    for phi in phis_deg:
        lines += [
            "1.0 2.0 a title",
            f"{theta[0]} {theta[1] - theta[0]} {len(theta)} {phi} {basis} 1 2",
        ]
        one, two = np.broadcast_arrays(*field(np.radians(theta), np.radians(phi)))
        rows = np.column_stack([one, two]).astype(complex).view(float)
        lines += [" ".join(f"{value:.10E}" for value in row) for row in rows]
    return "\n".join(lines) + "\n"
