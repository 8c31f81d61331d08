//! From a column's layers to levels of pressure.

use pilaster::math;
use pilaster_kernels::constants::{KAPPA, REFERENCE_PRESSURE};

/// Where each of some pressures lies in each of some columns.
pub struct PressureLevels {
    /// For each pressure, and in it for each column: the layer below, and the share of the one above.
    /// That is NaN under the ground, above the top layer's centre and off the mesh.
    below: Vec<Vec<u16>>,
    shares: Vec<Vec<f64>>,
}

impl PressureLevels {
    /// Linear in the logarithm of pressure. The lowest two layers give the values down to the ground.
    pub fn new(pressures: &[f64], exner: &[f64], layers: usize, at_ground: &[f64]) -> Self {
        let level = |&pressure: &f64| {
            let wanted = math::powf(pressure / REFERENCE_PRESSURE, KAPPA);
            let between = |(exner, &ground): (&[f64], &f64)| {
                let above =
                    exner.iter().position(|&it| it <= wanted).filter(|_| pressure <= ground);
                above.map_or((0, f64::NAN), |above| {
                    let k = above.max(1) - 1;
                    (k as u16, math::ln(wanted / exner[k]) / math::ln(exner[k + 1] / exner[k]))
                })
            };
            exner.chunks(layers).zip(at_ground).map(between).unzip()
        };
        let (below, shares) = pressures.iter().map(level).unzip();
        Self { below, shares }
    }

    /// Each pressure's values, from a function of the column and the layer.
    pub fn of(&self, value: impl Fn(usize, usize) -> f64) -> impl Iterator<Item = Vec<f64>> {
        self.below.iter().zip(&self.shares).map(move |(below, shares)| {
            let at = |(column, (&k, &up)): (usize, (&u16, &f64))| {
                (1.0 - up) * value(column, k.into()) + up * value(column, usize::from(k) + 1)
            };
            below.iter().zip(shares).enumerate().map(at).collect()
        })
    }
}
