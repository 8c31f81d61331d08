"""Reads the file that `files large` writes, with netCDF-C."""

import sys

import netCDF4
import numpy as np

with netCDF4.Dataset(sys.argv[1]) as file:
    faces = np.arange(file.dimensions["face"].size)
    assert 8 * file["x"].size > 1 << 32
    np.testing.assert_array_equal(file["x"][:, -1], faces)
    np.testing.assert_array_equal(file["last"][:], faces)
    print(f"ok: {8 * file['x'].size} bytes in one variable, as {file.data_model}")
