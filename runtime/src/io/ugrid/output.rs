//! Writing a mesh and fields on it.

use super::fields::space_name;
use super::ground::{ALTITUDE, CORNERS};
use super::layout::{Layout, coordinate_names};
use super::slabs::{Digest, collect, own_faces};
use crate::io::cf::SPACE;
use crate::io::netcdf::{Dataset, TIME, Type};
use crate::space::{Columnar, PerColumn};
use crate::{Field, Holds, Mesh, Number, Result, Surface, require};
use std::path::Path;

/// One file's worth of fields. Every rank makes the same calls.
///
/// Faces are in the order of the [`Surface`]. Each rank keeps a copy of its own part of each field,
/// which rank 0 then writes a slab at a time.
pub struct Output {
    mesh: Mesh,
    file: Dataset,
    /// Only on rank 0.
    layout: Option<Layout>,
    fields: Vec<Kept>,
    /// The auxiliary coordinates of a field, and its dimensions before the vertical one.
    coordinates: String,
    leading: &'static [&'static str],
}

/// Gives the values of an owned column.
type Reader = Box<dyn FnMut(usize, &mut [f64])>;

struct Kept {
    name: String,
    variable: usize,
    /// Values for each face.
    each: usize,
    /// Whether the faces are its last dimension.
    by_layer: bool,
    digest: Option<Digest>,
    read: Reader,
}

impl Output {
    /// A file that holds the mesh and any ground of it. The mesh must have been built from this surface.
    pub fn new(surface: &Surface, mesh: &Mesh) -> Result<Self> {
        require!(
            surface.columns() == mesh.columns(),
            "a surface of {} faces is not that of {mesh:?}",
            surface.columns()
        );
        let mut file = Dataset::new();
        file.attribute("Conventions", "CF-1.11 UGRID-1.0".into())?;
        file.attribute("source", concat!("Pilaster ", env!("CARGO_PKG_VERSION")).into())?;
        file.dimension("face", mesh.columns())?;
        let centres = (0..mesh.layers()).map(|k| mesh.levels().centre(k)).collect();
        for (name, heights, what) in [
            ("layer", centres, "height of the middle of the layer"),
            ("level", mesh.levels().heights().to_vec(), "height of the interface between layers"),
        ] {
            let attributes = [
                ("standard_name", "height"),
                ("long_name", what),
                ("units", "m"),
                ("positive", "up"),
                ("axis", "Z"),
            ];
            file.dimension(name, heights.len())?;
            file.variable(name, &[name], heights, &attributes)?;
        }
        file.dimension("corner", 4)?;
        let layout = mesh.context().is_root().then(|| Layout::new(surface));
        layout.iter().try_for_each(|layout| layout.declare(&mut file))?;
        let coordinates = coordinate_names(surface.domain(), "face").join(" ");
        let mut output = Self {
            mesh: mesh.clone(),
            file,
            layout,
            fields: Vec::new(),
            coordinates,
            leading: &[],
        };
        if mesh.has_ground() {
            output.describe_ground()?;
        }
        Ok(output)
    }

    /// The vertical coordinates become CF's hybrid heights: a + b · orog.
    fn describe_ground(&mut self) -> Result<()> {
        let (mesh, levels) = (self.mesh.clone(), self.mesh.levels().clone());
        let centres = (0..levels.layers()).map(|k| levels.centre(k)).collect();
        for (name, heights) in [("layer", centres), ("level", levels.heights().to_vec())] {
            let shares = heights.iter().map(|height: &f64| 1.0 - height / levels.top()).collect();
            let about = [("long_name", "share of the ground's height"), ("units", "1")];
            self.file.variable(&format!("{name}_b"), &[name], shares, &about)?;
            self.annotate(name, "standard_name", "atmosphere_hybrid_height_coordinate")?;
            self.annotate(name, "long_name", &format!("height of the {name} over flat ground"))?;
            self.annotate(
                name,
                "formula_terms",
                &format!("a: {name} b: {name}_b orog: {ALTITUDE}"),
            )?;
            self.annotate(name, "computed_standard_name", "altitude")?;
        }
        let mut mean = Field::<PerColumn>::unset(&mesh);
        mean.set_columns(|column, list| list[0] = mesh.topology().relief(column).mean());
        self.surface_field(ALTITUDE, &mean, "m", "height of the ground")?;
        self.annotate(ALTITUDE, "standard_name", ALTITUDE)?;

        let about =
            [("long_name", "height of the ground at the corners of each face"), ("units", "m")];
        self.fields.push(Kept {
            name: CORNERS.into(),
            variable: self.file.declare(CORNERS, &["face", "corner"], Type::Double, &about)?,
            each: 4,
            by_layer: false,
            digest: Some(Digest::EMPTY),
            read: Box::new(move |column, list| {
                list.copy_from_slice(&mesh.topology().relief(column).corners)
            }),
        });
        let (attribute, placeholder) = Digest::EMPTY.attribute(CORNERS);
        self.attribute(&attribute, &placeholder)
    }

    /// Sets a global attribute.
    pub fn attribute(&mut self, name: &str, text: &str) -> Result<()> {
        self.file.attribute(name, text.into())
    }

    /// Sets an attribute of a field that has been added, such as its CF `standard_name`.
    pub fn annotate(&mut self, field: &str, name: &str, text: &str) -> Result<()> {
        self.file.annotate(field, name, text.into())
    }

    /// Gives the fields added from now on a scalar time coordinate, in seconds from the start of the run.
    pub fn time(&mut self, seconds: f64) -> Result<()> {
        self.coordinates += " time";
        self.file.variable("time", &[], vec![seconds], &TIME)
    }

    /// In place of [`time`](Self::time): gives them a first dimension `time`, of length 1, along which
    /// other tools can join a run's files.
    pub fn time_dimension(&mut self, seconds: f64) -> Result<()> {
        self.leading = &["time"];
        self.file.time(seconds)
    }

    /// Adds a field with dimensions (layer, face) or (level, face), in `f64`.
    pub fn field<S: Columnar, T: Number>(
        &mut self,
        name: &str,
        field: &Field<S, T>,
        units: &str,
        long_name: &str,
    ) -> Result<()> {
        let vertical = if S::ELEMENT.slots[0].levels { "level" } else { "layer" };
        let (dimensions, coordinates) =
            ([self.leading, &[vertical, "face"]].concat(), self.coordinates.clone());
        self.add(name, field, &dimensions, [units, long_name], ("coordinates", &coordinates))
    }

    /// Adds a field with one value for each column.
    pub fn surface_field<T: Number>(
        &mut self,
        name: &str,
        field: &Field<PerColumn, T>,
        units: &str,
        long_name: &str,
    ) -> Result<()> {
        let (dimensions, coordinates) =
            ([self.leading, &["face"]].concat(), self.coordinates.clone());
        self.add(name, field, &dimensions, [units, long_name], ("coordinates", &coordinates))
    }

    /// Adds a field of any space with dimensions (face, values), in the order of [`Field::gather`],
    /// so that [`Input::read_field`](super::Input::read_field) restores it exactly. The file also gets
    /// its digest, for [`Input::check_digest`](super::Input::check_digest).
    pub fn unknowns<S: Holds<T>, T: Number>(
        &mut self,
        name: &str,
        field: &Field<S, T>,
        units: &str,
        long_name: &str,
    ) -> Result<()> {
        let each = format!("{name}_unknown");
        self.file.dimension(&each, field.values_per_column())?;
        self.add(name, field, &["face", &each], [units, long_name], (SPACE, &space_name(field)))?;
        let (attribute, placeholder) = Digest::EMPTY.attribute(name);
        self.attribute(&attribute, &placeholder)
    }

    fn add<S: Holds<T>, T: Number>(
        &mut self,
        name: &str,
        field: &Field<S, T>,
        dimensions: &[&str],
        [units, long_name]: [&str; 2],
        further: (&str, &str),
    ) -> Result<()> {
        require!(*field.mesh() == self.mesh, "the field {name} is not on the file's mesh");
        let attributes = [
            ("long_name", long_name),
            ("units", units),
            ("mesh", "mesh"),
            ("location", "face"),
            further,
        ];
        let by_layer = dimensions.last() == Some(&"face");
        self.fields.push(Kept {
            name: name.into(),
            variable: self.file.declare(name, dimensions, Type::Double, &attributes)?,
            each: field.values_per_column(),
            by_layer,
            digest: (!by_layer).then_some(Digest::EMPTY),
            read: Box::new(field.clone().into_reader()),
        });
        Ok(())
    }

    /// Writes the file atomically. Every rank returns once it is whole, with the same outcome.
    pub fn write(mut self, path: &Path) -> Result<()> {
        let (mesh, own) = (&self.mesh, own_faces(&self.mesh));
        let opened = self.layout.as_ref().map(|_| self.file.open(path)).transpose();
        let (mut sink, mut row) = (mesh.context().agree(opened)?, Vec::new());
        for Kept { name, variable, each, by_layer, mut digest, read } in self.fields {
            collect(mesh, &own, each, read, |first, values| {
                let Some(sink) = &mut sink else { return };
                digest.iter_mut().for_each(|digest| digest.add(values));
                if !by_layer {
                    return sink.put(variable, first * each, values);
                }
                for k in 0..each {
                    row.clear();
                    row.extend(values[k..].iter().step_by(each));
                    sink.put(variable, k * mesh.columns() + first, &row);
                }
            });
            if let Some((attribute, text)) = digest.map(|digest| digest.attribute(&name)) {
                self.file.attribute(&attribute, text.as_str().into())?;
            }
        }
        mesh.context().agree(sink.zip(self.layout).map_or(Ok(()), |(mut sink, layout)| {
            layout.fill(&self.file, &mut sink);
            sink.finish(&self.file)
        }))
    }
}
