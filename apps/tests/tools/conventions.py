"""Compares Pilaster's reader with Python's netCDF4, on drawn files."""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import drawn
import netCDF4
import numpy as np
from numpy.typing import NDArray


def run(*words: str | Path) -> subprocess.CompletedProcess[str]:
    """Runs a program, which may fail."""
    return subprocess.run(words, capture_output=True, text=True, check=False)


def on_mesh(command: str, path: Path) -> NDArray[np.float64] | str:
    """The ground that the command makes of a file, or its error."""
    output = path.with_name("on-mesh.nc")
    flags = ["--mesh", "C2", "--layers", "2", "--threads", "1", "--output"]
    done = run(command, "solve", *flags, output, "--orography", path)
    if done.returncode != 0:
        assert done.returncode == 2, done.stderr
        return done.stderr
    with netCDF4.Dataset(output) as file:
        return np.array(file["ground_corners"][:])


def write_plainly(
    path: Path, ground: drawn.Ground, values: NDArray[np.float64], **layout: Any
) -> None:
    """Writes heights in metres, from the south, with no other convention."""
    rows = values if ground.is_by_rows else values.T
    order = np.argsort(ground.latitudes)
    with netCDF4.Dataset(path, "w") as file:
        for name, way, degrees in (
            ("lat", "north", ground.latitudes[order]),
            ("lon", "east", ground.longitudes),
        ):
            file.createDimension(name, len(degrees))
            file.createVariable(name, "f8", [name])[:] = degrees
            file[name].units = f"degrees_{way}"
        variable = file.createVariable("orog", "f8", ["lat", "lon"], **layout)
        variable[:] = ground.metres * rows[order]


def compare(command: str, printer: str, path: Path, seed: int) -> str:
    """Checks the values and gaps of one drawn file, and then its ground."""
    ground = drawn.write(path, seed, drawn.FORMATS)
    with netCDF4.Dataset(path) as file:
        variable = file[ground.variable]
        theirs = np.ma.filled(np.ma.array(variable[:], dtype=np.float64), np.nan)
        # netCDF4 unpacks in the attributes' precision, and we always in double.
        packing = [
            getattr(variable, key, None) for key in ("scale_factor", "add_offset")
        ]
        if any(isinstance(it, np.float32) for it in packing) or (
            variable.dtype.str[1:] == "f4" and packing[0] is not None
        ):
            precision = 3e-7
        else:
            # An unsigned integer of 64 bits that is stored as a signed one is rounded twice.
            is_wrapped = variable.dtype.itemsize == 8 and hasattr(variable, "_Unsigned")
            precision = 1e-15 if is_wrapped else 0.0
    done = run(printer, path, ground.variable)
    assert done.returncode == 0, done.stderr
    ours = np.array(done.stdout.split(), float).reshape(theirs.shape)
    rounding = precision * (np.nanmax(np.abs(theirs)) + abs(packing[1] or 0))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=rounding, equal_nan=True)

    found = on_mesh(command, path)
    if theirs.ndim == 3 and len(theirs) > 1:
        assert "at one time" in str(found), found
        return "of several times"
    if "has a gap" in str(found):
        assert np.isnan(theirs).any(), found
        return "with gaps"
    # A gap that passes, as one at a pole may, must have had no part in the ground.
    write_plainly(
        path, ground, np.nan_to_num(theirs, nan=1e12).reshape(theirs.shape[-2:])
    )
    expected = on_mesh(command, path)
    assert not isinstance(found, str) and not isinstance(expected, str), found
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-3)
    return "whole"


def check_refusals(command: str, path: Path) -> None:
    """A filter that we lack is named, and only a damaged file is called so."""
    ground = drawn.Ground("", 1, np.arange(360.0), np.arange(-90.0, 91.0), True)
    heights = np.ones((181, 360))
    for key, name in ("zstd", "Zstandard"), ("bzip2", "bzip2"), ("blosc_lz4", "Blosc"):
        write_plainly(path, ground, heights, compression=key)
        error = str(on_mesh(command, path))
        assert name in error and "nccopy" in error and "damaged" not in error, error
    write_plainly(path, ground, heights)
    path.write_bytes(path.read_bytes()[:-100])
    assert "cut off" in str(on_mesh(command, path))


def main(command: str, printer: str, count: str = "200", first: str = "0") -> None:
    """Checks so many files, from a seed."""
    kinds: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "drawn.nc"
        check_refusals(command, path)
        for seed in range(int(first), int(first) + int(count)):
            try:
                kinds[compare(command, printer, path, seed)] += 1
            except AssertionError as error:
                error.add_note(f"in the file of seed {seed}")
                raise
    listed = ", ".join(f"{number} {kind}" for kind, number in kinds.most_common())
    print(f"ok: we read {count} drawn files as netCDF4 does: {listed}")


if __name__ == "__main__":
    main(*sys.argv[1:])
