//! Reading variables by the names of their dimensions.

use super::Input;
use super::input::{damaged, described, text, unpacking};
use super::slabs::{Digest, own_faces, slab_values};
use crate::space::element::{CELLS, Strips};
use crate::{Context, Error, Field, Holds, Number, Result, require};
use netcdf_reader::{NcDimension, NcVariable};

/// The attribute in which [`Output::unknowns`](super::Output::unknowns) names a field's space.
pub(super) const SPACE: &str = "pilaster_space";

/// A name for a space, the same for any two whose unknowns mean the same. Files hold it.
pub(super) fn space_name<S: Holds<T>, T: Number>(field: &Field<S, T>) -> String {
    match (S::element(), &field.storage.layout) {
        (Some(element), layout) => element.name(layout.strips.data),
        (_, layout) if layout.is_shared() => "per edge".into(),
        _ => "per column".into(),
    }
}

/// The dimension that a variable of this field has beside the faces, if one name serves: ours,
/// then LFRic's.
fn vertical_names(strips: Strips) -> Option<[&'static str; 2]> {
    let columnar =
        strips.data == 1 && strips.all[CELLS] == 1 && strips.all.iter().sum::<usize>() == 1;
    columnar.then_some(match strips.levels[CELLS] {
        0 => ["layer", "half_levels"],
        _ => ["level", "full_levels"],
    })
}

impl Input {
    /// A variable's values, face by face if it has a dimension of faces, whatever the order of its
    /// dimensions. That is the order of [`Field::gather`] and [`Field::scatter`].
    ///
    /// A list does not say what its values are. To fill a field, [`read_field`](Self::read_field) is safer.
    pub fn values(&self, name: &str) -> Result<Vec<f64>> {
        let (variable, stored) = (self.variable(name)?, self.stored_values(name)?);
        let Some(place) = self.face_place(variable) else { return Ok(stored) };
        let size = |dimensions: &[NcDimension]| {
            dimensions.iter().fold(1usize, |size, each| size.saturating_mul(each.size as usize))
        };
        let (before, rest) = variable.dimensions.split_at(place);
        let (outer, inner, slab) = (size(before), size(&rest[1..]), size(rest));
        if outer == 1 || stored.is_empty() {
            return Ok(stored);
        }
        if outer.checked_mul(slab) != Some(stored.len()) {
            return Err(damaged(format_args!("{name} does not fill its dimensions")));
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
    /// A time dimension of length 1 is ignored. Packed values are unpacked, and missing ones become NaN.
    pub fn read_field<S: Holds<T>, T: Number>(
        &self,
        name: &str,
        field: &mut Field<S, T>,
    ) -> Result<()> {
        let (mesh, each) = (field.mesh().clone(), field.values_per_column());
        let (faces, columns): (Vec<_>, Vec<_>) = own_faces(&mesh).into_iter().unzip();
        let mut read = field.clone();
        let outcome = self.fitting(name, field).and_then(|(variable, place)| {
            let (unpack, mut list) = (unpacking(variable), vec![T::ZERO; each]);
            read.set_some_columns(|set| {
                self.rows(variable, place, &faces, |index, row| {
                    list.iter_mut().zip(row).for_each(|(to, &from)| *to = T::of(unpack(from)));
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
            let (variable, mut digest) = (self.variable(name)?, Digest::EMPTY);
            let &[faces, each] = &variable.shape()[..] else {
                return Err(Error::Input(format!("its variable {name} must have two dimensions")));
            };
            let (faces, step) = (faces as usize, (slab_values(0) / each.max(1) as usize).max(1));
            for first in (0..faces).step_by(step) {
                digest.add(&self.slab(variable, 0, first..faces.min(first + step))?);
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
        let unpack = unpacking(self.fitting(name, field)?.0);
        Ok(self.values(name)?.into_iter().map(unpack).collect())
    }

    /// A variable that fits a field, and which of its dimensions is the faces.
    fn fitting<S: Holds<T>, T: Number>(
        &self,
        name: &str,
        field: &Field<S, T>,
    ) -> Result<(&NcVariable, usize)> {
        let (variable, mesh) = (self.variable(name)?, field.mesh());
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
                described(variable)
            ))
        })?;
        Ok((variable, self.face_place(variable).unwrap_or(0)))
    }

    fn check_shape(&self, variable: &NcVariable, shape: &Shape) -> Result<()> {
        let place =
            self.face_place(variable).ok_or(Error::input("it has no dimension of faces"))?;
        let mut others: Vec<_> = variable.dimensions.iter().collect();
        let faces = others.remove(place).size;
        require!(faces == shape.faces as u64, "the field's mesh has {} faces", shape.faces);
        let unknowns = format!("{}_unknown", variable.name);
        others.retain(|other| {
            other.name == unknowns
                || other.size != 1
                || !other.name.to_lowercase().starts_with("time")
        });

        let wanted = match (&others[..], shape.vertical) {
            ([other], _) if other.name == unknowns => {
                if let Some(theirs) = text(variable, SPACE) {
                    let ours = &shape.space;
                    require!(
                        theirs == *ours,
                        "its space is \"{theirs}\", and the field's is \"{ours}\""
                    );
                }
                let layers =
                    self.variable("layer").ok().and_then(|layer| layer.num_elements().ok());
                if let Some(layers) = layers.filter(|_| !shape.single) {
                    require!(
                        layers == shape.layers as u64,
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
        require!(
            wanted.size == shape.each as u64,
            "the field needs {} = {}",
            wanted.name,
            shape.each
        );
        Ok(())
    }

    /// Which of a variable's dimensions runs over the faces of one of the file's meshes.
    pub(super) fn face_place(&self, variable: &NcVariable) -> Option<usize> {
        let mut names = self.face_dimensions();
        names.push("face");
        variable.dimensions.iter().position(|dimension| names.contains(&dimension.name.as_str()))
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
