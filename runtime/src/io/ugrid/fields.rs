//! Reading variables by the names of their dimensions.

use super::Input;
use super::slabs::{Digest, own_faces};
use crate::io::cf::{Decoding, LAYERS, LEVELS, SPACE, Vertical, is_time, is_vertical};
use crate::io::netcdf::{Variable, slab_values};
use crate::space::element::{CELLS, Strips};
use crate::{Context, Error, Field, Holds, Levels, Number, Result, require};

/// A name for a space, the same for any two whose unknowns mean the same. Files hold it.
pub(super) fn space_name<S: Holds<T>, T: Number>(field: &Field<S, T>) -> String {
    match (S::element(), &field.storage.layout) {
        (Some(element), layout) => element.name(layout.strips.data),
        (_, layout) if layout.is_shared() => "per edge".into(),
        _ => "per column".into(),
    }
}

/// The dimension that a variable of this field has beside the faces, if one name serves.
fn vertical_names(strips: Strips) -> Option<[&'static str; 2]> {
    let columnar =
        strips.data == 1 && strips.all[CELLS] == 1 && strips.all.iter().sum::<usize>() == 1;
    columnar.then_some(if strips.levels[CELLS] == 0 { LAYERS } else { LEVELS })
}

impl Input {
    /// A variable's values, face by face if it has a dimension of faces, whatever the order of its
    /// dimensions. That is the order of [`Field::gather`] and [`Field::scatter`].
    ///
    /// A list does not say what its values are. To fill a field, [`read_field`](Self::read_field) is safer.
    pub fn values(&self, name: &str) -> Result<Vec<f64>> {
        let (variable, stored) = (self.file.variable(name)?, self.stored_values(name)?);
        let Some(place) = self.face_place(variable) else { return Ok(stored) };
        let shape = variable.shape();
        let [inner, slab] = [place + 1, place].map(|from| shape[from..].iter().product::<usize>());
        if stored.len() <= slab {
            return Ok(stored);
        }
        let mut by_face = Vec::with_capacity(stored.len());
        for start in (0..slab).step_by(inner) {
            stored.chunks(slab).for_each(|slab| by_face.extend(&slab[start..start + inner]));
        }
        Ok(by_face)
    }

    /// Sets a field from a variable, if their dimensions have the same names and lengths. Every
    /// rank must call it, and reads its own part. Faces are taken in the order of the file.
    ///
    /// | Field | The variable's dimensions, in any order |
    /// |---|---|
    /// | One value for each layer, as in `W3` | the faces, and `layer` or `half_levels` |
    /// | One for each level, as in `Wtheta` | the faces, and `level` or `full_levels` |
    /// | `PerColumn` | the faces |
    /// | `Many<PerColumn>` | the faces, and one other of any name |
    /// | Any | as [`Output::unknowns`](super::Output::unknowns) wrote them for the same space |
    ///
    /// Another dimension of length 1, such as a time, is ignored. Packed values are unpacked, and missing
    /// ones become NaN. Columns are turned over if their coordinate says that the top comes first.
    pub fn read_field<S: Holds<T>, T: Number>(
        &self,
        name: &str,
        field: &mut Field<S, T>,
    ) -> Result<()> {
        let (mesh, each) = (field.mesh().clone(), field.values_per_column());
        let (faces, columns): (Vec<_>, Vec<_>) = own_faces(&mesh).into_iter().unzip();
        let mut read = field.clone();
        let outcome = self.fitting(name, field).and_then(|fit| {
            let mut list = vec![T::ZERO; each];
            read.set_some_columns(|set| {
                self.file.rows(fit.variable, fit.place, &faces, |index, row| {
                    fit.decode(row);
                    list.iter_mut().zip(row).for_each(|(to, from)| *to = T::of(*from));
                    set(columns[index], &mut list);
                })
            })
        });
        mesh.context().agree(outcome).map(|()| field.storage.assign(&read.storage))
    }

    /// Refuses a variable from [`Output::unknowns`](super::Output::unknowns) that has changed since.
    /// Every rank must call it, and rank 0 reads the variable, a slab at a time.
    pub fn check_digest(&self, name: &str, context: &Context) -> Result<()> {
        let check = || {
            let (variable, mut digest) = (self.file.variable(name)?, Digest::EMPTY);
            let &[faces, each] = &variable.shape()[..] else {
                return Err(Error::Input(format!("its variable {name} must have two dimensions")));
            };
            require!(
                each > 0 && self.face_place(variable).is_none_or(|it| it == 0),
                "its variable {name} has been transposed or emptied: it must have a row for each face"
            );
            let step = (slab_values(0) / each).max(1);
            for first in (0..faces).step_by(step) {
                digest.add(&self.file.slab(variable, 0, first..faces.min(first + step))?);
            }
            let (attribute, text) = digest.attribute(name);
            require!(
                self.attribute(&attribute) == Some(text),
                "its field {name} is damaged: it does not match its digest"
            );
            Ok(())
        };
        context.agree(if context.is_root() { check() } else { Ok(()) })
    }

    /// What [`read_field`](Self::read_field) would give a field, as a list for [`Field::scatter`].
    pub fn values_for<S: Holds<T>, T: Number>(
        &self,
        name: &str,
        field: &Field<S, T>,
    ) -> Result<Vec<f64>> {
        let (fit, mut values) = (self.fitting(name, field)?, self.values(name)?);
        values.chunks_mut(field.values_per_column()).for_each(|column| fit.decode(column));
        Ok(values)
    }

    /// Refuses a file whose coordinates of height, where it has any, are not these levels'. They may
    /// be in any unit of length, and have the top first.
    pub fn check_levels(&self, levels: &Levels) -> Result<()> {
        let dimensions = self.file.variables.iter().flat_map(|it| &it.dimensions);
        for dimension in
            std::collections::BTreeSet::from_iter(dimensions.filter(|it| is_vertical(it)))
        {
            let Some(vertical) = Vertical::of(&self.file, dimension)? else { continue };
            let (ours, extra) = match LEVELS.contains(&&*dimension.name) {
                true => (levels.heights().to_vec(), 1),
                false => ((0..levels.layers()).map(|k| levels.centre(k)).collect(), 0),
            };
            let theirs = vertical.heights(levels.top())?;
            require!(
                dimension.size == ours.len(),
                "it is from another mesh, of {} layers, not {}",
                dimension.size.saturating_sub(extra),
                levels.layers()
            );
            // A file may have been saved in single precision.
            let is_same = |(theirs, ours): (&f64, f64)| (theirs - ours).abs() <= 1.2e-7 * ours;
            require!(
                theirs.iter().flatten().zip(ours).all(is_same),
                "it is from another mesh: its {} are at other heights",
                ["layers", "levels"][extra]
            );
        }
        Ok(())
    }

    fn fitting<S: Holds<T>, T: Number>(&self, name: &str, field: &Field<S, T>) -> Result<Fit<'_>> {
        let (variable, mesh) = (self.file.variable(name)?, field.mesh());
        let shape = Shape {
            faces: mesh.columns(),
            layers: mesh.layers(),
            each: field.values_per_column(),
            vertical: S::element().and_then(|_| vertical_names(field.storage.layout.strips)),
            listed: S::element().is_none() && S::COUNTED,
            space: space_name(field),
            single: S::element().is_none(),
        };
        self.check_shape(variable, &shape).map_err(|cause| {
            Error::Input(format!(
                "its variable {} does not fit the field: {cause}",
                variable.described()
            ))
        })?;
        let vertical =
            variable.dimensions.iter().find(|it| shape.vertical.is_some() && is_vertical(it));
        Ok(Fit {
            variable,
            place: self.face_place(variable).unwrap_or(0),
            decoding: Decoding::of(variable)?,
            is_top_down: vertical.map_or(Ok(false), |it| Vertical::is_top_down(&self.file, it))?,
        })
    }

    fn check_shape(&self, variable: &Variable, shape: &Shape) -> Result<()> {
        let place =
            self.face_place(variable).ok_or(Error::input("it has no dimension of faces"))?;
        let mut others: Vec<_> = variable.dimensions.iter().collect();
        let faces = others.remove(place).size;
        require!(faces == shape.faces, "the field's mesh has {} faces", shape.faces);
        let unknowns = format!("{}_unknown", variable.own_name());
        if let Some(times) = others.iter().find(|it| it.size != 1 && is_time(&self.file, it)) {
            let (name, count) = (&times.name, times.size);
            require!(
                shape.listed && others.len() == 1,
                "it has {count} times: take one, as with `ncks -d {name},0 old.nc new.nc`"
            );
        }
        others.retain(|it| {
            it.size != 1
                || it.name == unknowns
                || is_vertical(it)
                || shape.listed && !is_time(&self.file, it)
        });

        let wanted = match (&others[..], shape.vertical) {
            ([other], _) if other.name == unknowns => {
                if let Some(theirs) = variable.text(SPACE) {
                    let ours = &shape.space;
                    require!(
                        theirs == ours,
                        "its space is \"{theirs}\", and the field's is \"{ours}\""
                    );
                }
                let layers = self.file.find("layer").map(Variable::count);
                if let Some(layers) = layers.filter(|_| !shape.single) {
                    require!(
                        layers == shape.layers,
                        "it was written from {layers} layers, and the field has {}",
                        shape.layers
                    );
                }
                other
            }
            ([other], Some(names)) if names.contains(&other.name.as_str()) => other,
            ([other], _) if shape.listed => other,
            _ if shape.listed => {
                return Err(Error::input(
                    "the field needs the faces and one other dimension, for its data",
                ));
            }
            (_, Some([name, _])) => {
                return Err(Error::Input(format!(
                    "the field has a value for each {name}, so it needs the dimensions ({name}, face)"
                )));
            }
            ([], None) if shape.single && shape.each == 1 => return Ok(()),
            (_, None) if shape.single && shape.each == 1 => {
                return Err(Error::input(
                    "the field has one value for each face, and no other dimension",
                ));
            }
            (_, None) => {
                return Err(Error::input(
                    "a field of this space is read only from what `Output::unknowns` writes",
                ));
            }
        };
        require!(wanted.size == shape.each, "the field needs {} = {}", wanted.name, shape.each);
        Ok(())
    }

    /// Which of a variable's dimensions runs over the faces of one of the file's meshes.
    pub(super) fn face_place(&self, variable: &Variable) -> Option<usize> {
        variable
            .dimensions
            .iter()
            .position(|it| it.name == "face" || self.face_dimensions.contains(it))
    }
}

/// A variable that fits a field.
struct Fit<'a> {
    variable: &'a Variable,
    /// Which of its dimensions is the faces.
    place: usize,
    decoding: Decoding,
    is_top_down: bool,
}

impl Fit<'_> {
    /// Turns the stored values of one face into the field's.
    fn decode(&self, column: &mut [f64]) {
        column.iter_mut().for_each(|it| *it = self.decoding.value(*it));
        if self.is_top_down {
            column.reverse();
        }
    }
}

/// What a field needs of a variable.
struct Shape {
    faces: usize,
    layers: usize,
    /// Values for each face.
    each: usize,
    vertical: Option<[&'static str; 2]>,
    space: String,
    /// Whether it has no layers.
    single: bool,
    /// Whether it has several data in their place.
    listed: bool,
}
