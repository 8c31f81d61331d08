//! Names for the places in the rows of [`Geometry`](super::Geometry)'s profiles.

use pilaster::prelude::*;

/// A value at a cell's bottom, and one at its top.
#[derive(Clone, Copy, Debug, Record)]
pub struct Ends<V> {
    pub bottom: V,
    pub top: V,
}

/// A layer's part of a side face's row.
#[derive(Clone, Copy, Debug, Record)]
pub struct SideFactors<V> {
    /// 1/Δ
    pub per_thickness: V,
    /// τ at its bottom.
    pub bottom_tilt: V,
    /// τ at its top.
    pub top_tilt: V,
}

/// What a layer over a ground adds to that.
#[derive(Clone, Copy, Debug, Record)]
pub struct ShearFactors<V> {
    /// β at its bottom.
    pub bottom_share: V,
    /// β at its top.
    pub top_share: V,
    /// Its vertical mass matrix: bottom with bottom.
    pub lower: V,
    /// Bottom with top.
    pub cross: V,
    /// Top with top.
    pub upper: V,
}

/// A [`LevelRow`](super::LevelRow).
#[derive(Clone, Copy, Debug, Record)]
pub struct LevelFactors<V> {
    /// The mass matrix of the layer below: this level with the one under it.
    pub lower: V,
    /// The same layer's: this level with itself.
    pub own_below: V,
    /// That of the layer above: this level with itself.
    pub own_above: V,
    /// The same layer's: this level with the one over it.
    pub upper: V,
    /// τ at the top of the layer below.
    pub tilt_below: V,
    /// τ at the bottom of the layer above.
    pub tilt_above: V,
}
