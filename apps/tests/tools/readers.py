"""Opens a run's files with netCDF-C, xarray, a CF checker and a UGRID checker."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr


def run(*words: str | Path) -> str:
    """Runs a program that must succeed, and gives what it prints."""
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{words} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def check_series(folder: Path, kind: str) -> None:
    """The files join into one series with dates, and each holds its own values there."""
    with xr.open_mfdataset(f"{folder}/{kind}-*.nc") as series:
        hours = np.datetime64("2000-01-01") + np.arange(3) * np.timedelta64(1, "h")
        np.testing.assert_array_equal(series.time, hours)
        (wind,) = series.filter_by_attrs(standard_name="eastward_wind").values()
        with netCDF4.Dataset(folder / f"{kind}-000002.nc") as last:
            stored = np.ma.filled(last["eastward_wind"][0], np.nan)
        np.testing.assert_array_equal(wind[2], stored)
        assert 10 < np.nanmax(stored) < 40


def check_run(command: str, *flags: str) -> None:
    """Checks a small run of the command."""
    tools = Path(sys.executable).parent
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        words = ["run", "baroclinic-wave", "--mesh", "C6", "--layers", "8", "--steps"]
        wanted = ["--output-every", "1", "--lon-lat", "15", "--output", name, *flags]
        run(command, *words, "2", *wanted, "--checkpoint", folder / "restart.nc")
        for kind in ("state", "lon-lat"):
            check_series(folder, kind)
        state, grid = folder / "state-000002.nc", folder / "lon-lat-000002.nc"
        for path in (state, folder / "restart.nc"):
            run(tools / "ugrid-checker", path)
        # This check is for CF 1.12. Version 1.11 allows units_metadata on temperatures alone.
        checks = ["--test=cf:1.11", "--skip-checks=check_time_units_metadata"]
        run(tools / "compliance-checker", *checks, grid)
        # This checker knows neither UGRID's roles nor its dimension of faces.
        names = ("cf_role", "single_cf_role", "dimension_order")
        unknown = [f"--skip-checks=check_{name}" for name in names]
        run(tools / "compliance-checker", *checks, *unknown, state)
        with xr.open_dataset(state) as opened:
            single = {
                field: {"dtype": "f4", "zlib": True} for field in ("theta", "exner")
            }
            mine = opened.isel(time=0)
            mine.to_netcdf(folder / "mine.nc", encoding=single, unlimited_dims=[])
        run(command, *words, "1", "--initial", folder / "mine.nc")


def main(command: str) -> None:
    """Checks a run on flat ground, and one with tracers over a mountain."""
    warnings.simplefilter("ignore", FutureWarning)
    check_run(command)
    check_run(command, "--tracers", "2", "--orography", "gaussian:2000")
    print("ok: netCDF-C, xarray and the checkers of CF and UGRID accept a run's files")


if __name__ == "__main__":
    main(sys.argv[1])
