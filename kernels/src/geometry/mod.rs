//! The geometry of a mesh, as the kernels take it: factors of columns, edges and layers.

mod factors;

use pilaster::Row;
use pilaster::prelude::*;
use std::rc::Rc;

#[allow(deprecated)]
pub use crate::deprecated::geometry::*;
pub use factors::*;

/// Everything about a mesh and its planet that no state changes. Kernels and algorithms reach the
/// shape of cells through this alone.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Geometry {
    /// The mesh.
    #[fields(skip)]
    pub mesh: Mesh,
    /// The integrals over each column.
    pub columns: Field<PerColumn, ColumnFactors>,
    /// The lumped mass of each edge's faces, times their thickness.
    pub lumped_sides: Field<PerEdge>,
    /// The thickness of each layer.
    pub thickness: Profile<f64>,
    /// The volume of each layer, for a unit of a column's area.
    pub volume: Profile<f64>,
    /// The weights that carry values from layers to levels.
    pub interpolation: Profile<[f64; 4]>,
    /// Each layer's vertical mass matrix: see [`LayerFactors::mass`].
    pub mass: Profile<[f64; 3]>,
    /// Each layer's 1/Δ, and its tilts at its bottom and top.
    pub side_factors: Profile<[f64; 3]>,
    /// The same on the next coarser mesh.
    #[fields(skip)]
    pub coarser: Option<Rc<Self>>,
    #[fields(skip)]
    pub(crate) layers: Vec<LayerFactors>,
}

impl Geometry {
    /// For a mesh and all its coarser ones, on a planet with this rotation vector, in rad/s.
    pub fn new(mesh: &Mesh, rotation: Vec3) -> Rc<Self> {
        let (mut columns, mut lumped_sides) = (Field::zeros(mesh), Field::zeros(mesh));
        invoke! {
            column_factors(&mut columns, rotation).into_halo(1);
            lumped_side_mass(&mut lumped_sides, &columns);
        }
        let layers: Vec<_> = (0..mesh.layers())
            .map(|k| LayerFactors::new(mesh.domain(), mesh.levels(), k))
            .collect();
        Rc::new(Self {
            mesh: mesh.clone(),
            columns,
            lumped_sides,
            thickness: Profile::of_layers(mesh, Levels::thickness),
            volume: Profile::of_layers(mesh, |_, k| layers[k].volume),
            interpolation: Profile::of_levels(mesh, interpolation_weights),
            mass: Profile::of_layers(mesh, |_, k| layers[k].mass),
            side_factors: Profile::of_layers(mesh, |_, k| layers[k].side_factors()),
            coarser: mesh.coarser().map(|coarser| Self::new(coarser, rotation)),
            layers,
        })
    }

    /// Each layer's factors.
    pub fn layers(&self) -> &[LayerFactors] {
        &self.layers
    }

    /// A profile made from each layer's factors.
    pub fn profile<R: Row>(&self, row: impl Fn(&LayerFactors) -> R) -> Profile<R> {
        Profile::of_layers(&self.mesh, |_, k| row(&self.layers[k]))
    }

    /// Each layer's vertical mass matrix.
    pub fn vertical_mass<T: Number>(&self) -> Profile<[T; 3]> {
        self.profile(|layer| layer.mass.map(T::of))
    }

    /// Each level's row of the vertical momentum equation.
    pub fn level_rows<T: Number>(&self) -> Profile<LevelRow<T>> {
        Profile::of_levels(&self.mesh, |_, k| {
            match (self.layers.get(k.wrapping_sub(1)), self.layers.get(k)) {
                (Some(below), Some(above)) => [
                    below.mass[1],
                    below.mass[2],
                    above.mass[0],
                    above.mass[1],
                    below.tilt[1],
                    above.tilt[0],
                ]
                .map(T::of),
                _ => [T::ZERO; 6],
            }
        })
    }

    /// Each layer's 1/Δ and its two tilts.
    pub fn side_factors<T: Number>(&self) -> Profile<[T; 3]> {
        self.profile(|layer| layer.side_factors().map(T::of))
    }

    /// The volume of each cell.
    pub fn cell_volumes(&self) -> Field<W3> {
        let mut volumes = Field::zeros(&self.mesh);
        invoke! { store_volumes(&mut volumes, self); }
        volumes
    }
}

/// V, the volume of a cell.
#[helper]
pub fn volume(geometry: Read<Geometry>, k: Layer) -> f64 {
    geometry.columns.area * geometry.volume[k]
}

/// Half the volume of the two cells at a level.
#[helper]
pub fn level_volume(geometry: Read<Geometry>, k: Layer) -> f64 {
    0.5 * geometry.columns.area * (geometry.volume[k - 1] + geometry.volume[k])
}

/// A cell's value carried linearly in height to a level.
#[helper]
pub fn at_level(geometry: Read<Geometry>, x: Read<W3>, k: Layer) -> f64 {
    let [a, b, c, d] = geometry.interpolation[k];
    a * x[k - 2] + b * x[k - 1] + c * x[k] + d * x[k + 1]
}

/// The volume of each cell.
#[kernel]
pub(crate) fn store_volumes(volumes: Write<W3>, geometry: Read<Geometry>) {
    for k in volumes.layers() {
        volumes[k] = volume(geometry, k);
    }
}
