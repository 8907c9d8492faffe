"""A campaign's reflector and feeds as physical objects, checked for sense."""

import numpy as np

from ..inputs.campaign import Campaign, Feed
from ..physics.frame import direction, dot, length, unit
from ..physics.horns import CosinePattern, Horn, Pattern, TaperPattern, polarisation_of
from ..physics.quadrature import Disc, Rectangle
from ..physics.surfaces import Surface, paraboloid, plane


def build_surface(campaign: Campaign) -> tuple[Surface, list[str]]:
    """The reflector, and warnings about it."""
    reflector = campaign.reflector
    if reflector.diameter_m is None:
        return plane(Rectangle(0, 0, reflector.width_m or 0, reflector.height_m or 0)), []
    rim = Disc(0, reflector.offset_m, reflector.diameter_m)
    if reflector.focal_length_m is None:
        return plane(rim), []
    return paraboloid(rim, reflector.focal_length_m), []


def build_feeds(campaign: Campaign, surface: Surface) -> tuple[tuple[Horn, ...], list[str]]:
    """Each carrier's feed, and warnings about them."""
    horns = []
    for number, carrier in enumerate(campaign.carriers, 1):
        horns.append(_horn(campaign, f"carriers[{number}].feed", carrier.feed, surface))
    return tuple(horns), []


def _horn(campaign: Campaign, key: str, feed: Feed, surface: Surface) -> Horn:
    centre = surface.centre_m
    if feed.position_m is not None:
        position, placed_by = np.array(feed.position_m), "position"
    else:
        bearing = direction(feed.azimuth_deg, feed.elevation_deg)
        position, placed_by = centre + (feed.distance_m or 0) * bearing, "azimuth"
    if dot(position - centre, surface.middle.normals[0]) <= 1e-6 * surface.size_m:
        raise campaign.source.error(
            f"{key}.{placed_by}",
            "the feed is behind the reflector, or in its plane. Put it on the +z side of the "
            f"centre, which is at ({', '.join(f'{value:z.4g}' for value in centre)}) m.",
        )
    aim = centre if feed.aim_m is None else np.array(feed.aim_m)
    if length(aim - position) < 1e-9 or dot(aim - position, centre - position) <= 0:
        raise campaign.source.error(
            f"{key}.aim", "the feed looks away from the reflector. Give a point that it faces."
        )
    axis = unit(aim - position)
    polarisation = polarisation_of(axis, feed.polarisation_deg)
    return Horn(position, axis, polarisation, _pattern(campaign, key, feed), centre, feed.far_field)


def _pattern(campaign: Campaign, key: str, feed: Feed) -> Pattern:
    if feed.taper_db is None or feed.taper_angle_deg is None:
        return CosinePattern(10 ** ((feed.gain_dbi or 0) / 10))
    try:
        return TaperPattern.fitted(feed.taper_db, feed.taper_angle_deg)
    except ValueError as error:
        raise campaign.source.error(f"{key}.taper", str(error)) from None
