"""Writes the classic NetCDF files that scripts/fuzz starts from."""

import subprocess
import sys
import tempfile
from pathlib import Path

import drawn
import netCDF4
import numpy as np


def write_foreign(state: Path, folder: Path) -> None:
    """Writes a state's mesh as SCRIP and as ESMF, and a grid about a rotated pole."""
    with netCDF4.Dataset(state) as ours:
        faces = np.array(ours["face_nodes"][:])
        nodes = np.stack([ours["node_lon"][:], ours["node_lat"][:]], axis=1)
    files = {
        "scrip": {
            "grid_corner_lon": nodes[faces, 0],
            "grid_corner_lat": nodes[faces, 1],
        },
        "esmf": {
            "nodeCoords": nodes,
            "elementConn": faces.ravel() + 1,
            "numElementConn": np.full(len(faces), 4),
        },
        "rotated": {
            "rlon": np.arange(0, 360, 60),
            "rlat": np.arange(-90, 91, 45),
            "orog": np.ones((5, 6)),
        },
    }
    for name, variables in files.items():
        with netCDF4.Dataset(folder / name, "w", format="NETCDF3_CLASSIC") as file:
            for key, values in variables.items():
                for size in {
                    it for it in values.shape if f"n{it}" not in file.dimensions
                }:
                    file.createDimension(f"n{size}", size)
                variable = file.createVariable(
                    key, "f4", [f"n{it}" for it in values.shape]
                )
                variable.units, variable[:] = (
                    "m" if key == "orog" else "degrees",
                    values,
                )
            pole = file.createVariable("pole", "i1")
            pole.grid_mapping_name = "rotated_latitude_longitude"
            pole.grid_north_pole_longitude = pole.grid_north_pole_latitude = 40.0


def main(command: str, name: str) -> None:
    """Fills a folder with grounds, meshes, states and checkpoints."""
    folder = Path(name)
    for seed in range(40):
        drawn.write(folder / f"ground-{seed}", seed, drawn.CLASSIC)
    for number, flags in enumerate(
        [
            "baroclinic-wave --mesh C1",
            "baroclinic-wave --mesh C1 --tracers 1 --orography ridges:900",
            "gravity-wave --mesh periodic:3x2:1000",
        ]
    ):
        with tempfile.TemporaryDirectory() as out:
            words = f"run {flags} --layers 2 --steps 0 --output {out} --checkpoint"
            checkpoint = folder / f"checkpoint-{number}"
            subprocess.run(
                [command, *words.split(), checkpoint], check=True, capture_output=True
            )
            state = Path(out, "state-000000.nc").read_bytes()
        (folder / f"state-{number}").write_bytes(state)
    write_foreign(folder / "state-0", folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
