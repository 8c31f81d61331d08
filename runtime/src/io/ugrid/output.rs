//! Writing a mesh and fields on it.

use super::fields::{SPACE, space_name};
use crate::space::{Columnar, PerColumn};
use crate::{Domain, Error, Field, Holds, Mesh, Number, Result, Surface, Vec3, require};
use netcdf_writer::{
    DimensionId, NcAttrValue, NcFileBuilder, NcWriteOptions, NcWriteType, VariableId,
};
use rustc_hash::FxHashMap;
use std::path::Path;

/// One file's worth of fields. Every rank makes the same calls, and rank 0 writes.
///
/// Faces are in the order of the [`Surface`]. The file is built in memory.
pub struct Output {
    mesh: Mesh,
    file: NcFileBuilder,
    face: DimensionId,
    layer: DimensionId,
    level: DimensionId,
    /// The auxiliary coordinates of a field.
    coordinates: String,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("cannot build the NetCDF file: {cause}"))
}

/// UXarray takes `face_x` and `face_y` for Cartesian coordinates, whatever their attributes say.
fn coordinate_names(surface: &Surface, place: &str) -> [String; 2] {
    let axes = match surface.domain() {
        Domain::Sphere { .. } => ["lon", "lat"],
        Domain::Plane { .. } => ["x", "y"],
    };
    axes.map(|axis| format!("{place}_{axis}"))
}

impl Output {
    /// A file that holds the mesh, which must have been built from this surface.
    pub fn new(surface: &Surface, mesh: &Mesh) -> Result<Self> {
        require!(
            surface.columns() == mesh.columns(),
            "a surface of {} faces is not that of {mesh:?}",
            surface.columns()
        );
        let mut file = NcFileBuilder::new();
        let sizes =
            [("face", mesh.columns()), ("layer", mesh.layers()), ("level", mesh.layers() + 1)];
        let [face, layer, level] =
            sizes.map(|(name, size)| file.add_dimension(name, size as u64).map_err(failed));
        let mut output = Self {
            mesh: mesh.clone(),
            file,
            face: face?,
            layer: layer?,
            level: level?,
            coordinates: coordinate_names(surface, "face").join(" "),
        };
        output.attribute("Conventions", "CF-1.11 UGRID-1.0")?;
        output.attribute("source", concat!("Pilaster ", env!("CARGO_PKG_VERSION")))?;
        if mesh.context().is_root() {
            output.surface(surface)?;
        }
        let centres: Vec<_> = (0..mesh.layers()).map(|k| mesh.levels().centre(k)).collect();
        for (name, dimension, heights, what) in [
            ("layer", output.layer, &centres[..], "height of the middle of the layer"),
            (
                "level",
                output.level,
                mesh.levels().heights(),
                "height of the interface between layers",
            ),
        ] {
            let attributes = [
                ("standard_name", "height"),
                ("long_name", what),
                ("units", "m"),
                ("positive", "up"),
                ("axis", "Z"),
            ];
            output.variable(name, &[dimension], heights, &attributes)?;
        }
        Ok(output)
    }

    /// Adds a global attribute.
    pub fn attribute(&mut self, name: &str, text: &str) -> Result<()> {
        self.file.add_attribute(name, NcAttrValue::Chars(text.into())).map_err(failed)
    }

    /// Gives the fields added from now on a time coordinate, in seconds from the start of the run.
    pub fn time(&mut self, seconds: f64) -> Result<()> {
        let attributes = [
            ("standard_name", "time"),
            ("units", "seconds since 2000-01-01 00:00:00"),
            ("calendar", "proleptic_gregorian"),
        ];
        self.coordinates += " time";
        self.variable("time", &[], &[seconds], &attributes).map(drop)
    }

    /// Adds a field with dimensions (layer, face) or (level, face), in `f64`.
    pub fn field<S: Columnar, T: Number>(
        &mut self,
        name: &str,
        field: &Field<S, T>,
        units: &str,
        long_name: &str,
    ) -> Result<()> {
        let vertical = if S::ELEMENT.slots[0].levels { self.level } else { self.layer };
        self.on_faces(name, field, &[vertical, self.face], units, long_name)
    }

    /// Adds a field with one value for each column.
    pub fn surface_field<T: Number>(
        &mut self,
        name: &str,
        field: &Field<PerColumn, T>,
        units: &str,
        long_name: &str,
    ) -> Result<()> {
        self.on_faces(name, field, &[self.face], units, long_name)
    }

    /// Adds a field of any space with dimensions (face, values), in the order of [`Field::gather`],
    /// so that [`Input::read_field`](super::Input::read_field) restores it exactly.
    pub fn unknowns<S: Holds<T>, T: Number>(
        &mut self,
        name: &str,
        field: &Field<S, T>,
        units: &str,
        long_name: &str,
    ) -> Result<()> {
        let Some(values) = self.gather(name, field)? else { return Ok(()) };
        let each = self
            .file
            .add_dimension(format!("{name}_unknown"), field.values_per_column() as u64)
            .map_err(failed)?;
        let attributes = [
            ("long_name", long_name),
            ("units", units),
            ("mesh", "mesh"),
            ("location", "face"),
            (SPACE, &space_name(field)),
        ];
        self.variable(name, &[self.face, each], &values, &attributes).map(drop)
    }

    /// Writes the file atomically.
    pub fn write(self, path: &Path) -> Result<()> {
        if !self.mesh.context().is_root() {
            return Ok(());
        }
        crate::files::write_atomically(path, |writer| {
            self.file
                .write(writer, NcWriteOptions::default())
                .map(drop)
                .map_err(std::io::Error::other)
        })
    }

    fn gather<S: Holds<T>, T: Number>(
        &self,
        name: &str,
        field: &Field<S, T>,
    ) -> Result<Option<Vec<f64>>> {
        require!(*field.mesh() == self.mesh, "the field {name} is not on the file's mesh");
        Ok(field.gather().map(|values| values.into_iter().map(T::to_f64).collect()))
    }

    fn on_faces<S: Holds<T>, T: Number>(
        &mut self,
        name: &str,
        field: &Field<S, T>,
        dimensions: &[DimensionId],
        units: &str,
        long_name: &str,
    ) -> Result<()> {
        let Some(by_column) = self.gather(name, field)? else { return Ok(()) };
        let height = field.values_per_column();
        let by_layer: Vec<f64> =
            (0..height).flat_map(|k| by_column[k..].iter().step_by(height).copied()).collect();
        let coordinates = self.coordinates.clone();
        let attributes = [
            ("long_name", long_name),
            ("units", units),
            ("mesh", "mesh"),
            ("location", "face"),
            ("coordinates", &coordinates),
        ];
        self.variable(name, dimensions, &by_layer, &attributes).map(drop)
    }

    fn variable<T: NcWriteType>(
        &mut self,
        name: &str,
        dimensions: &[DimensionId],
        values: &[T],
        attributes: &[(&str, &str)],
    ) -> Result<VariableId> {
        let variable = self.file.add_variable::<T>(name, dimensions).map_err(failed)?;
        for &(key, text) in attributes {
            self.annotate(variable, key, NcAttrValue::Chars(text.into()))?;
        }
        self.file.write_variable(variable, values).map_err(failed)?;
        Ok(variable)
    }

    fn annotate(&mut self, variable: VariableId, key: &str, value: NcAttrValue) -> Result<()> {
        self.file.add_variable_attribute(variable, key, value).map_err(failed)
    }

    /// The mesh. A periodic seam has its nodes on both sides, so that any viewer draws it well.
    fn surface(&mut self, surface: &Surface) -> Result<()> {
        let (mut numbers, mut nodes) = (FxHashMap::default(), Vec::new());
        let corners = surface.faces.iter().flatten().map(|&corner| {
            *numbers.entry((corner.node, corner.shift)).or_insert_with(|| {
                nodes.push(surface.position(corner));
                nodes.len() as i32 - 1
            })
        });
        let corners: Vec<i32> = corners.collect();
        let node = self.file.add_dimension("node", nodes.len() as u64).map_err(failed)?;
        let corner = self.file.add_dimension("corner", 4).map_err(failed)?;
        let attributes = [
            ("cf_role", "mesh_topology"),
            ("long_name", "horizontal mesh"),
            ("node_coordinates", &coordinate_names(surface, "node").join(" ")),
            ("face_coordinates", &coordinate_names(surface, "face").join(" ")),
            ("face_node_connectivity", "face_nodes"),
            ("face_dimension", "face"),
        ];
        let mesh = self.variable("mesh", &[], &[0i32], &attributes)?;
        self.annotate(mesh, "topology_dimension", NcAttrValue::Ints(vec![2]))?;
        let attributes = [
            ("cf_role", "face_node_connectivity"),
            ("long_name", "nodes of each face, anticlockwise"),
        ];
        let table = self.variable("face_nodes", &[self.face, corner], &corners, &attributes)?;
        self.annotate(table, "start_index", NcAttrValue::Ints(vec![0]))?;

        let centres: Vec<Vec3> =
            (0..surface.columns()).map(|face| surface.chart(face).centre()).collect();
        let spherical = matches!(surface.domain(), Domain::Sphere { .. });
        for (place, dimension, points) in [("node", node, nodes), ("face", self.face, centres)] {
            for (axis, name) in coordinate_names(surface, place).iter().enumerate() {
                let angle = |point: &Vec3| <[f64; 2]>::from(point.lon_lat())[axis].to_degrees();
                let values: Vec<f64> = points
                    .iter()
                    .map(|point| if spherical { angle(point) } else { point[axis] })
                    .collect();
                let (standard, units) = match spherical {
                    true => [("longitude", "degrees_east"), ("latitude", "degrees_north")][axis],
                    false => {
                        [("projection_x_coordinate", "m"), ("projection_y_coordinate", "m")][axis]
                    }
                };
                self.variable(
                    name,
                    &[dimension],
                    &values,
                    &[("standard_name", standard), ("units", units)],
                )?;
            }
        }
        self.annotate(
            mesh,
            "geometry",
            NcAttrValue::Chars(if spherical { "spherical" } else { "planar" }.into()),
        )?;
        match surface.domain() {
            Domain::Sphere { radius } => {
                self.annotate(mesh, "sphere_radius", NcAttrValue::Doubles(vec![radius]))
            }
            Domain::Plane { periods } => {
                let [low, mut high] = surface.bounds();
                for (axis, name) in ["periodic_x", "periodic_y"].into_iter().enumerate() {
                    self.annotate(
                        mesh,
                        name,
                        NcAttrValue::Chars(if periods[axis].is_some() { "T" } else { "F" }.into()),
                    )?;
                    high.0[axis] = periods[axis].map_or(high[axis], |period| low[axis] + period);
                }
                let pair = self.file.add_dimension("xy", 2).map_err(failed)?;
                let extents = [low[0], low[1], high[0], low[1], high[0], high[1], low[0], high[1]];
                self.variable(
                    "domain_extents",
                    &[corner, pair],
                    &extents,
                    &[("long_name", "corners of the domain"), ("units", "m")],
                )?;
                self.annotate(mesh, "domain_extents", NcAttrValue::Chars("domain_extents".into()))
            }
        }
    }
}
