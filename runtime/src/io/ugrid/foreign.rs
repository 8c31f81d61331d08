//! Meshes in formats other than UGRID.

use super::input::{Input, keyword};
use super::read::Topology;
use crate::surface::Table;
use crate::{Domain, Error, Result, Surface, Vec3, require};
use netcdf_reader::NcVariable;
use std::f64::consts::{FRAC_PI_2, PI};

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
        if let Ok(longitudes) = self.variable("grid_corner_lon") {
            return self.scrip(longitudes);
        } else if let Ok(table) = self.variable("elementConn") {
            return self.esmf(table);
        }
        Err(match UNREAD.iter().find(|(clue, ..)| self.variable(clue).is_ok()) {
            Some((_, format, advice)) => Error::Input(format!("it holds {format}: {advice}")),
            None => Error::input(
                "it holds no two-dimensional UGRID mesh: no variable has cf_role = \"mesh_topology\" and faces; nor is it a SCRIP or ESMF file",
            ),
        })
    }

    fn angles(&self, variable: &NcVariable) -> Result<Vec<f64>> {
        let (name, units) = (&variable.name, keyword(variable, "units"));
        require!(
            units.starts_with("deg") || units.starts_with("rad"),
            "its {name} is in \"{units}\", but degrees or radians are needed"
        );
        let unit = if units.starts_with("deg") { PI / 180.0 } else { 1.0 };
        Ok(self.measurements(variable)?.into_iter().map(|angle| angle * unit).collect())
    }

    /// Each cell lists its own corners, and one with fewer than the most repeats its last.
    fn scrip(&self, longitudes: &NcVariable) -> Result<Surface> {
        let latitudes = self.variable("grid_corner_lat")?;
        let width = match (&longitudes.shape()[..], latitudes.shape()) {
            (shape @ &[_, width], other) if shape == other && width > 0 => width as usize,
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

    fn esmf(&self, table: &NcVariable) -> Result<Surface> {
        let coordinates = self.variable("nodeCoords")?;
        let (&[faces, width], &[_, axes @ (2 | 3)]) =
            (&table.shape()[..], &coordinates.shape()[..])
        else {
            return Err(Error::input(
                "its elementConn and nodeCoords must each have two dimensions",
            ));
        };
        let angles = self.angles(coordinates)?;
        let nodes = on_sphere(angles.chunks(axes as usize).map(|node| (node[0], node[1])))?;
        let (faces, width) = (faces as usize, width as usize);
        let topology = Topology { mesh: table, table, faces, width, transposed: false };
        let faces = self.faces(&topology, nodes.len(), 1.0)?;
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
