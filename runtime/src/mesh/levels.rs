//! The vertical grid.

use crate::{Result, require};

/// The most layers that a mesh may have.
pub const MAX_LAYERS: usize = 4096;

/// The heights of the interfaces between layers, from the ground at 0 to the lid, in metres.
///
/// ```
/// let levels = pilaster::Levels::quadratic(2, 400.0)?;
/// assert_eq!(levels.heights(), [0.0, 100.0, 400.0]);
/// assert_eq!((levels.centre(1), levels.thickness(1)), (250.0, 300.0));
/// # Ok::<(), pilaster::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Levels(Vec<f64>);

impl Levels {
    /// Any heights that start at 0 and increase.
    pub fn new(heights: Vec<f64>) -> Result<Self> {
        check_layers(heights.len().saturating_sub(1))?;
        require!(
            heights[0] == 0.0,
            "the first level must be the ground, at height 0, not {}",
            heights[0]
        );
        for (level, pair) in heights.windows(2).enumerate() {
            require!(
                pair[1] > pair[0] && pair[1].is_finite(),
                "heights must be finite and increase, but level {} is at {} m, after {} m",
                level + 1,
                pair[1],
                pair[0]
            );
        }
        Ok(Self(heights))
    }

    /// Layers of equal thickness.
    pub fn uniform(layers: usize, top: f64) -> Result<Self> {
        Self::stretched(layers, top, |part| part)
    }

    /// z = top · (k/layers)².
    pub fn quadratic(layers: usize, top: f64) -> Result<Self> {
        Self::stretched(layers, top, |part| part * part)
    }

    /// The DCMIP grid, z = top · (√(15 (k/layers)² + 1) − 1)/3.
    pub fn dcmip(layers: usize, top: f64) -> Result<Self> {
        Self::stretched(layers, top, |part| ((15.0 * part * part + 1.0).sqrt() - 1.0) / 3.0)
    }

    fn stretched(layers: usize, top: f64, stretch: fn(f64) -> f64) -> Result<Self> {
        check_layers(layers)?;
        require!(top > 0.0 && top.is_finite(), "the lid's height must be positive, not {top}");
        Self::new((0..=layers).map(|k| top * stretch(k as f64 / layers as f64)).collect())
    }

    /// The number of layers, one fewer than of levels.
    #[inline]
    pub fn layers(&self) -> usize {
        self.0.len() - 1
    }

    /// The height of each level.
    #[inline]
    pub fn heights(&self) -> &[f64] {
        &self.0
    }

    /// The height of the lid.
    #[inline]
    pub fn top(&self) -> f64 {
        self.0[self.layers()]
    }

    /// The height of the middle of a layer.
    #[inline]
    pub fn centre(&self, layer: usize) -> f64 {
        0.5 * (self.0[layer] + self.0[layer + 1])
    }

    /// The thickness of a layer.
    #[inline]
    pub fn thickness(&self, layer: usize) -> f64 {
        self.0[layer + 1] - self.0[layer]
    }
}

fn check_layers(layers: usize) -> Result<()> {
    require!(
        (1..=MAX_LAYERS).contains(&layers),
        "the number of layers must be from 1 to {MAX_LAYERS}, not {layers}"
    );
    Ok(())
}
