//! The geopotential.

use crate::constants::GRAVITY;
use crate::geometry::{Geometry, centre_height};
use pilaster::prelude::*;

/// Φ at the centres of cells.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Geopotential {
    /// In each layer, over flat ground.
    pub layers: Profile<f64>,
    /// In each cell, over any other.
    pub cells: Option<Field<W3>>,
    /// At that ground.
    pub ground: Option<Field<PerColumn>>,
}

impl Geopotential {
    /// With the geometry's gravity.
    pub fn new(geometry: &Geometry) -> Self {
        let (mesh, weakening) = (&geometry.mesh, geometry.depth.weakening);
        let mut new = Self::flat(Profile::of_layers(mesh, |levels, k| {
            GRAVITY * levels.centre(k) / (1.0 + weakening * levels.centre(k))
        }));
        if mesh.has_ground() {
            let (cells, ground) =
                (new.cells.insert(Field::unset(mesh)), new.ground.insert(Field::unset(mesh)));
            invoke! { sample_geopotential(cells, ground, geometry); }
        }
        new
    }

    /// From its value in each layer.
    pub fn flat(layers: Profile<f64>) -> Self {
        Self { layers, cells: None, ground: None }
    }
}

#[kernel]
fn sample_geopotential(
    cells: Write<W3>,
    ground: Write<PerColumn>,
    geometry: Read<Geometry>,
    column: Column,
) {
    let (weakening, lowest) = (geometry.depth.weakening, column.relief().mean());
    for k in cells.layers() {
        let height = centre_height(geometry, k);
        cells[k] = GRAVITY * height / (1.0 + weakening * height);
    }
    *ground = GRAVITY * lowest / (1.0 + weakening * lowest);
}

/// Φ in a cell.
#[helper]
pub fn potential(geopotential: Read<Geopotential>, k: Layer) -> f64 {
    match geopotential.cells {
        Some(cells) => cells[k],
        None => geopotential.layers[k],
    }
}

/// The same, by the layer's number.
#[helper]
pub fn potential_in(geopotential: Read<Geopotential>, layer: usize) -> f64 {
    match geopotential.cells {
        Some(cells) => cells[layer],
        None => geopotential.layers[layer],
    }
}
