//! Meshes in formats other than UGRID.

use super::input::Input;
use super::read::quadrilaterals;
use crate::io::cf::coordinate_values;
use crate::io::netcdf::Variable;
use crate::io::units;
use crate::surface::Table;
use crate::{Domain, Error, Result, Surface, Vec3, require};
use std::f64::consts::FRAC_PI_2;

/// The widest row of a SCRIP file.
const MAX_CORNERS: usize = 1000;

const CONVERT: &str = "convert it in Python, with uxarray.open_grid(path).to_xarray(\"ugrid\").to_netcdf(\"mesh.nc\")";
const REGRID: &str = "Pilaster needs quadrilaterals, so take a cubed sphere such as C96, and regrid your data onto it";

/// A variable that gives a format away, the format, and what to do.
const UNREAD: [(&str, &str, &str); 4] = [
    ("connect1", "an Exodus mesh", CONVERT),
    ("corner_lons", "a GEOS cubed sphere", CONVERT),
    ("verticesOnCell", "an MPAS mesh of hexagons", REGRID),
    ("vertex_of_cell", "an ICON mesh of triangles", REGRID),
];

impl Input {
    /// The mesh of a file that has none in UGRID's form.
    pub(super) fn foreign_mesh(&self) -> Result<Surface> {
        if let Ok(longitudes) = self.file.variable("grid_corner_lon") {
            return self.scrip(longitudes);
        } else if let Ok(table) = self.file.variable("elementConn") {
            return self.esmf(table);
        }
        Err(match UNREAD.iter().find(|(clue, ..)| self.file.variable(clue).is_ok()) {
            Some((_, format, advice)) => Error::Input(format!("it holds {format}: {advice}")),
            None => Error::input(
                "it holds no two-dimensional UGRID mesh: no variable has cf_role = \"mesh_topology\" and faces; nor is it a SCRIP or ESMF file",
            ),
        })
    }

    fn angles(&self, variable: &Variable) -> Result<Vec<f64>> {
        let (name, units) = (&variable.name, variable.keyword("units"));
        let unit = units::factor(&units, "rad").ok_or_else(|| {
            Error::Input(format!("its {name} is in \"{units}\", but degrees or radians are needed"))
        })?;
        Ok(coordinate_values(&self.file, variable)?.into_iter().map(|angle| angle * unit).collect())
    }

    /// Each cell lists its own corners, and one with fewer than the most repeats its last.
    fn scrip(&self, longitudes: &Variable) -> Result<Surface> {
        let latitudes = self.file.variable("grid_corner_lat")?;
        let width = match (&longitudes.shape()[..], latitudes.shape()) {
            (shape @ &[_, width], other)
                if shape == other && (1..=MAX_CORNERS).contains(&width) =>
            {
                width
            }
            _ => {
                return Err(Error::input(
                    "its grid_corner_lon and grid_corner_lat must both be (grid_size, grid_corners)",
                ));
            }
        };
        let nodes = on_sphere(self.angles(longitudes)?.into_iter().zip(self.angles(latitudes)?))?;
        let face = |(face, corners): (usize, &[Vec3])| {
            let is_new =
                |&at: &usize| corners[..at].iter().all(|&it| !(it - corners[at]).norm().lt(&1e-12));
            let distinct: Vec<_> = (0..width).filter(is_new).map(|at| face * width + at).collect();
            <[usize; 4]>::try_from(distinct).map_err(|distinct| {
                Error::Input(format!(
                    "face {face} (counted from 0) has {} corners, but only quadrilaterals are supported",
                    distinct.len()
                ))
            })
        };
        let faces = nodes.chunks(width).enumerate().map(face).collect::<Result<Vec<_>>>()?;
        Table::new(Domain::EARTH, nodes, &faces, None).map(Surface::from)
    }

    /// The table has a row for each face, or else all the rows end to end. `numElementConn` has their lengths.
    fn esmf(&self, table: &Variable) -> Result<Surface> {
        let coordinates = self.file.named_by(table, "nodeCoords")?;
        let [_, axes @ (2 | 3)] = coordinates.shape()[..] else {
            return Err(Error::input("its nodeCoords must be (nodeCount, coordDim)"));
        };
        let nodes = on_sphere(self.angles(coordinates)?.chunks(axes).map(|it| (it[0], it[1])))?;
        let lengths = self.file.named_by(table, "numElementConn").ok();
        let lengths = lengths.map(|it| coordinate_values(&self.file, it)).transpose()?;
        let values = coordinate_values(&self.file, table)?;
        let mut rest = &values[..];
        let rows: Option<Vec<&[f64]>> = match (&table.shape()[..], lengths) {
            (&[_, width @ (1..)], None) => Some(values.chunks(width).collect()),
            (&[faces, width @ (1..)], Some(lengths)) if lengths.len() == faces => {
                values.chunks(width).zip(lengths).map(|(row, it)| row.get(..it as usize)).collect()
            }
            ([_], Some(lengths)) => {
                lengths.iter().map(|&it| rest.split_off(..it as usize)).collect()
            }
            _ => None,
        };
        let rows = rows.ok_or(Error::input("its elementConn does not fit its numElementConn"))?;
        let faces =
            quadrilaterals(table, rows.iter().map(|it| it.iter().copied()), nodes.len(), 1.0)?;
        Table::new(Domain::EARTH, nodes, &faces, None).map(Surface::from)
    }
}

fn on_sphere(angles: impl Iterator<Item = (f64, f64)>) -> Result<Vec<Vec3>> {
    let point = |(longitude, latitude): (f64, f64)| {
        require!(
            !latitude.abs().gt(&(FRAC_PI_2 + 1e-6)),
            "it has a corner at latitude {:.4}°, beyond the pole",
            latitude.to_degrees()
        );
        Ok(Vec3::from_lon_lat(longitude, latitude))
    };
    angles.map(point).collect()
}
