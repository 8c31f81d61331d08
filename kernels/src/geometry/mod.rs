//! The geometry of a mesh, as the kernels take it: factors of columns, edges and layers.

mod factors;
pub(crate) mod records;
mod slopes;

use pilaster::Row;
use pilaster::prelude::*;
use records::{LevelFactors, ShearFactors};
use std::rc::Rc;

#[allow(deprecated)]
pub use crate::deprecated::geometry::*;
pub use factors::*;
pub use slopes::*;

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
    /// What the ground does to each column, if the mesh has one. Without it, a kernel that is marked
    /// `specialise` loses all its terms for the ground.
    pub relief: Option<Rc<Field<PerColumn, ColumnRelief>>>,
    /// Each layer's flat height, and its β at its bottom and top.
    pub lifts: Profile<[f64; 3]>,
    /// How r and gravity change with height.
    pub depth: Depth,
    /// The same on the next coarser mesh.
    #[fields(skip)]
    pub coarser: Option<Rc<Self>>,
    #[fields(skip)]
    pub(crate) layers: Vec<LayerFactors>,
}

/// The factor r and the geopotential, as functions of height.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Depth {
    /// r at height zero.
    pub radius: f64,
    /// Its rate of change: 1 on a sphere, and 0 on a plane.
    pub growth: f64,
    /// The κ of Φ = g z/(1 + κ z).
    pub weakening: f64,
}

impl Geometry {
    /// For a mesh and all its coarser ones, on a planet with this rotation vector, in rad/s. On a sphere
    /// gravity falls as 1/r².
    pub fn new(mesh: &Mesh, rotation: Vec3) -> Rc<Self> {
        Self::with_gravity(mesh, rotation, true)
    }

    /// The same, or else with constant gravity.
    pub fn with_gravity(mesh: &Mesh, rotation: Vec3, falls: bool) -> Rc<Self> {
        let relief = mesh.has_ground().then(|| {
            let mut relief = Field::zeros(mesh);
            invoke! { column_reliefs(&mut relief).into_halo(1); }
            Rc::new(relief)
        });
        let ground = radius(mesh.domain(), 0.0);
        let growth = if matches!(mesh.domain(), Domain::Sphere { .. }) { 1.0 } else { 0.0 };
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
            relief,
            lifts: Profile::of_layers(mesh, |levels, k| {
                let [bottom, top] = shares(levels, k);
                [levels.centre(k), bottom, top]
            }),
            depth: Depth {
                radius: ground,
                growth,
                weakening: if falls { growth / ground } else { 0.0 },
            },
            coarser: mesh.coarser().map(|coarser| Self::with_gravity(coarser, rotation, falls)),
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
                (Some(below), Some(above)) => {
                    let ([_, lower, own_below], [_, tilt_below]) = (below.mass, below.tilt);
                    let ([own_above, upper, _], [tilt_above, _]) = (above.mass, above.tilt);
                    LevelFactors { lower, own_below, own_above, upper, tilt_below, tilt_above }
                        .map(T::of)
                        .into()
                }
                _ => [T::ZERO; 6],
            }
        })
    }

    /// Each layer's 1/Δ and its two tilts.
    pub fn side_factors<T: Number>(&self) -> Profile<[T; 3]> {
        self.profile(|layer| layer.side_factors().map(T::of))
    }

    /// Each layer's β at its bottom and top, and its vertical mass matrix.
    pub fn shear_factors<T: Number>(&self) -> Profile<[T; 5]> {
        Profile::of_layers(&self.mesh, |levels, k| {
            let ([bottom_share, top_share], [lower, cross, upper]) =
                (shares(levels, k), self.layers[k].mass);
            ShearFactors { bottom_share, top_share, lower, cross, upper }.map(T::of).into()
        })
    }

    /// What each level's row of the vertical mass matrix makes of Y in the layers below and above.
    pub fn shear_rows<T: Number>(&self) -> Profile<[T; 2]> {
        Profile::of_levels(&self.mesh, |levels, k| {
            let part = |layer: usize, row: usize| {
                let ([bottom, top], mass) = (shares(levels, layer), self.layers[layer].mass);
                T::of(mass[row] * bottom + mass[row + 1] * top)
            };
            if 0 < k && k < levels.layers() { [part(k - 1, 1), part(k, 0)] } else { [T::ZERO; 2] }
        })
    }

    /// The field, if there is a ground: an argument that only the terms for slopes use.
    pub fn if_sloped<'a, F>(&self, field: &'a F) -> Option<&'a F> {
        self.relief.as_ref().map(|_| field)
    }

    /// The volume of each cell.
    pub fn cell_volumes(&self) -> Field<W3> {
        let mut volumes = Field::zeros(&self.mesh);
        invoke! { store_volumes(&mut volumes, self); }
        volumes
    }
}

/// A layer's β at its bottom and top.
fn shares(levels: &Levels, layer: usize) -> [f64; 2] {
    [layer, layer + 1].map(|k| (1.0 - levels.heights()[k] / levels.top()) / levels.thickness(layer))
}

/// The true height of a cell's centre.
#[helper]
pub fn centre_height(geometry: Read<Geometry>, k: Layer) -> f64 {
    match geometry.relief {
        Some(relief) => relief.squeeze * geometry.lifts[k][0] + relief.height,
        None => geometry.lifts[k][0],
    }
}

/// The factor r there.
#[helper]
pub fn centre_radius(geometry: Read<Geometry>, k: Layer) -> f64 {
    geometry.depth.growth * centre_height(geometry, k) + geometry.depth.radius
}

/// The true thickness of a cell.
#[helper]
pub fn thickness(geometry: Read<Geometry>, k: Layer) -> f64 {
    match geometry.relief {
        Some(relief) => relief.squeeze * geometry.thickness[k],
        None => geometry.thickness[k],
    }
}

/// A cell's volume, for a unit of its column's area.
#[helper]
fn volume_per_area(geometry: Read<Geometry>, k: Layer) -> f64 {
    if geometry.relief.is_none() {
        return geometry.volume[k];
    }
    let (r, depth) = (centre_radius(geometry, k), thickness(geometry, k));
    depth * (r * r + geometry.depth.growth * (1.0 / 12.0) * depth * depth)
}

/// V, the volume of a cell.
#[helper]
pub fn volume(geometry: Read<Geometry>, k: Layer) -> f64 {
    geometry.columns.area * volume_per_area(geometry, k)
}

/// Half the volume of the two cells at a level.
#[helper]
pub fn level_volume(geometry: Read<Geometry>, k: Layer) -> f64 {
    0.5 * geometry.columns.area * (volume_per_area(geometry, k - 1) + volume_per_area(geometry, k))
}

/// What turns a layer's vertical mass matrix into a cell's.
#[helper]
pub fn vertical_mass_factor(geometry: Read<Geometry>, k: Layer) -> f64 {
    if geometry.relief.is_none() {
        return Pack::splat(geometry.columns.inverse_area);
    }
    let ratio = (geometry.depth.growth * geometry.lifts[k][0] + geometry.depth.radius)
        / centre_radius(geometry, k);
    geometry.columns.inverse_area * ratio * ratio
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
