"""Draws a NetCDF file of a ground, with the conventions that real files use."""

import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
from numpy.typing import NDArray

Format = Literal[
    "NETCDF3_CLASSIC",
    "NETCDF3_64BIT_OFFSET",
    "NETCDF3_64BIT_DATA",
    "NETCDF4_CLASSIC",
    "NETCDF4",
]
CLASSIC: list[Format] = [
    "NETCDF3_CLASSIC",
    "NETCDF3_64BIT_OFFSET",
    "NETCDF3_64BIT_DATA",
]
FORMATS: list[Format] = [*CLASSIC, "NETCDF4_CLASSIC", "NETCDF4", "NETCDF4"]
OLD_TYPES = ["i1", "i2", "i4", "f4", "f8"]
NEW_TYPES = ["u1", "u2", "u4", "i8", "u8"]
METRES = {"m": 1.0, "meters": 1.0, "ft": 0.3048, "m**2 s**-2": 1 / 9.80665}


@dataclass
class Ground:
    """What a reader must find out for itself."""

    variable: str
    metres: float
    longitudes: NDArray[np.float64]
    latitudes: NDArray[np.float64]
    is_by_rows: bool


def encode(
    draw: random.Random, kind: str, shape: tuple[int, ...]
) -> tuple[NDArray[Any], dict[str, Any]]:
    """Stored values of a type, and attributes that pack them and mark their gaps."""
    about: dict[str, Any] = {}
    meant = np.dtype(kind)
    if kind[0] == "i" and draw.random() < 0.4:
        about["_Unsigned"], meant = "true", np.dtype("u" + kind[1])
    numbers = np.random.default_rng(draw.getrandbits(32))
    if meant.kind == "f":
        values = numbers.uniform(-400, 3000, shape).astype(meant)
    else:
        # netCDF4 takes a byte's default fill for a gap, against the User's Guide.
        least, most = np.iinfo(meant).min + 2, np.iinfo(meant).max - 1
        values = numbers.integers(least, most, shape, meant)
        values[values.view(kind) == -127] = 5
    if meant.kind != "f" and meant.itemsize > 1 or draw.random() < 0.4:
        real = draw.choice([np.float32, np.float64])
        about["scale_factor"] = real(draw.choice([2e3, -2e3]) / float(values.max()))
        if draw.random() < 0.6:
            about["add_offset"] = real(draw.uniform(0, 900))

    def stored(chosen: Any) -> NDArray[Any]:
        return np.array(chosen, meant).view(kind)

    ordered = np.unique(values)
    has_gaps = draw.random() < 0.6
    # Marks that are among the values make gaps, and others must not.
    marks = [draw.choice(list(ordered)) for _ in range(4)]
    if not has_gaps:
        values[np.isin(values, marks)] = next(it for it in ordered if it not in marks)
    if draw.random() < 0.5:
        about["_FillValue"] = stored(marks[0])
    elif has_gaps and meant.kind == "f" and draw.random() < 0.5:
        about["_FillValue"] = values.flat[3] = meant.type("nan")
    if draw.random() < 0.4:
        about["missing_value"] = stored(marks[1 : draw.randint(2, 4)])
    limits = stored(ordered[[2, -3]] if has_gaps else ordered[[0, -1]])
    about |= draw.choice(
        [
            {},
            {},
            {"valid_range": limits},
            {"valid_min": limits[0]},
            {"valid_max": limits[1]},
            {"valid_min": limits[0], "valid_max": limits[1]},
        ]
    )
    return values.view(kind), about


def storage(draw: random.Random, shape: tuple[int, ...]) -> dict[str, Any]:
    """How NetCDF-4 lays a variable out."""
    if draw.random() < 0.3:
        return {}
    return {
        "chunksizes": [draw.randint(1, size) for size in shape],
        "zlib": draw.random() < 0.7,
        "shuffle": draw.random() < 0.5,
        "fletcher32": draw.random() < 0.3,
    }


def write(path: Path, seed: int, formats: list[Format]) -> Ground:
    """Writes the file of a seed."""
    draw = random.Random(seed)
    form = draw.choice(formats)
    is_new = form in ("NETCDF3_64BIT_DATA", "NETCDF4")
    kind = draw.choice(OLD_TYPES + NEW_TYPES if is_new else OLD_TYPES)
    width, height = draw.randint(7, 25), draw.randint(5, 15)
    longitudes = draw.choice([0, -180]) + np.arange(width) * 360.0 / width
    latitudes = np.linspace(-90.0, 90.0, height)[:: draw.choice([1, -1])]
    units = draw.choice(list(METRES))
    ground = Ground("orog", METRES[units], longitudes, latitudes, draw.random() < 0.7)

    with netCDF4.Dataset(path, "w", format=form) as root:
        root.history = "x" * draw.choice([1, 2, 3, 4, 70_000])
        if draw.random() < 0.3:
            root.institution = np.bytes_("Météo".encode("latin-1"))
        outer: Any = root
        inner: Any = root
        if form == "NETCDF4" and draw.random() < 0.6:
            inner, ground.variable = root.createGroup("a/b"), "a/b/orog"
            outer = draw.choice([root, root["a"], inner])
        east, north = draw.choice(
            [("lon", "lat"), ("x", "y"), ("Longitude", "Latitude")]
        )
        for name, degrees, way in (
            (east, longitudes, "east"),
            (north, latitudes, "north"),
        ):
            if outer is not root:
                # The nearer coordinate of this name hides this one.
                root.createDimension(name, len(degrees))
                root.createVariable(name, "f8", [name])[:] = degrees[::-1]
                root[name].units = f"degrees_{way}"
            outer.createDimension(name, len(degrees))
            axis = outer.createVariable(name, "f8", [name])
            if name[0] != "L":
                axis.units = draw.choice([f"degrees_{way}", f"degree{way[0].upper()}"])
            if draw.random() < 0.2:
                axis.scale_factor = 0.25
            axis[:] = degrees
        dimensions = [north, east] if ground.is_by_rows else [east, north]
        shape: tuple[int, ...] = (
            (height, width) if ground.is_by_rows else (width, height)
        )

        # Records may be times or rows. With a second variable in them, they are padded.
        records = draw.choice([0, 0, 1, 1, 3])
        if records:
            outer.createDimension("valid_time", None)
            dimensions, shape = ["valid_time", *dimensions], (records, *shape)
            if draw.random() < 0.5:
                time = outer.createVariable("valid_time", "i2", ["valid_time"])
                time.units, time[:] = "hours since 1959-01-01", range(records)
        values, about = encode(draw, kind, shape)
        layout = storage(draw, shape) if form not in CLASSIC else {}
        if form == "NETCDF4" and kind[1] != "1" and draw.random() < 0.3:
            kind, layout["endian"] = ">" + kind, "big"
        fill = about.pop("_FillValue", None)
        variable = inner.createVariable(
            "orog", kind, dimensions, fill_value=fill, **layout
        )
        variable.setncatts({"units": units, **about})
        variable.set_auto_maskandscale(False)
        # A part that is never written holds the fill.
        is_whole = values.itemsize == 1 or draw.random() < 0.85
        written = (*map(slice, shape[:-1]), slice(shape[-1] - (0 if is_whole else 2)))
        variable[written] = values[written]
    return ground
