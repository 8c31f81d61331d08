//! Analytic atmospheres, and kernels that sample them.

use crate::constants::*;
use pilaster::math;
use pilaster::prelude::*;

/// The thermodynamic state at a point.
#[derive(Clone, Copy, Debug)]
pub struct Air {
    /// The potential temperature, in K.
    pub theta: f64,
    /// The Exner pressure, (p/p₀)^κ.
    pub exner: f64,
}

impl Air {
    /// From a temperature and ln(p/p₀).
    pub fn new(temperature: f64, log_pressure: f64) -> Self {
        let exner = math::exp(KAPPA * log_pressure);
        Self { theta: temperature / exner, exner }
    }

    /// The density, by the equation of state.
    pub fn density(self) -> f64 {
        REFERENCE_PRESSURE * self.exner * self.exner * self.exner.sqrt()
            / (GAS_CONSTANT * self.theta)
    }

    /// An atmosphere at rest at one temperature, under constant gravity.
    pub fn isothermal(temperature: f64, height: f64) -> Self {
        Self::new(temperature, -GRAVITY * height / (GAS_CONSTANT * temperature))
    }
}

/// The balanced deep atmosphere of Ullrich, Melvin, Jablonowski and Staniforth (2014) at a unit
/// vector and a height: its air, and its eastward wind.
pub fn baroclinic(position: Vec3, height: f64) -> (Air, f64) {
    baroclinic_with_stratosphere(position, height, f64::INFINITY)
}

/// The same, but from the height `base` its mean temperature rises to 250 K over 20 km, linearly in 1/T,
/// and stays there. The balance stays exact. Without that, it falls to 64 K at 80 km.
pub fn baroclinic_with_stratosphere(position: Vec3, height: f64, base: f64) -> (Air, f64) {
    let [temperature, log_pressure, wind] = balanced_jets(position, height, base);
    (Air::new(temperature, log_pressure), wind)
}

/// The wind of that alone, which is quicker.
#[doc(hidden)]
pub fn baroclinic_wind(position: Vec3, height: f64, base: f64) -> f64 {
    balanced_jets(position, height, base)[2]
}

/// Its temperature, ln(p/p₀) and wind.
#[inline(always)]
fn balanced_jets(position: Vec3, height: f64, base: f64) -> [f64; 3] {
    const EQUATOR: f64 = 310.0;
    const POLE: f64 = 240.0;
    const MEAN: f64 = 0.5 * (EQUATOR + POLE);
    const LAPSE_RATE: f64 = 0.005;
    const WIDTH: i32 = 3;
    const ALOFT: f64 = 250.0;
    const DEPTH: f64 = 20e3;
    const B: f64 = (MEAN - POLE) / (MEAN * POLE);
    const C: f64 = 0.5 * (WIDTH + 2) as f64 * (EQUATOR - POLE) / (EQUATOR * POLE);

    let x = (height * GRAVITY / (2.0 * GAS_CONSTANT * MEAN)).powi(2);
    let (bell, lapse) = (math::exp(-x), math::exp(LAPSE_RATE * height.min(base) / MEAN));
    let (rise, change) = ((height - base).max(0.0), 1.0 / ALOFT - lapse / MEAN);
    let part = (rise / DEPTH).min(1.0);
    let above = rise * lapse / MEAN + change * part * (rise - 0.5 * part * DEPTH);
    let tau =
        [lapse / MEAN + part * change + B * (1.0 - 2.0 * x) * bell, C * (1.0 - 2.0 * x) * bell];
    let integral = [(lapse - 1.0) / LAPSE_RATE + above + B * height * bell, C * height * bell];
    let stretch = 1.0 + height / EARTH_RADIUS;
    let q = stretch * (position[0] * position[0] + position[1] * position[1]).sqrt();
    let shape = q.powi(WIDTH) - f64::from(WIDTH) / f64::from(WIDTH + 2) * q.powi(WIDTH + 2);
    let temperature = 1.0 / (stretch * stretch * (tau[0] - tau[1] * shape));
    let log_pressure = -GRAVITY / GAS_CONSTANT * (integral[0] - integral[1] * shape);

    let drive = GRAVITY
        * f64::from(WIDTH)
        * integral[1]
        * temperature
        * (q.powi(WIDTH - 1) - q.powi(WIDTH + 1));
    let turning = ROTATION_RATE * EARTH_RADIUS * q;
    [temperature, log_pressure, (turning * turning + q * drive).sqrt() - turning]
}

/// Samples an atmosphere, a function of position and height, over each column's centre.
#[kernel]
pub fn sample_air(
    theta: Write<Wtheta>,
    density: Write<W3>,
    exner: Write<W3>,
    column: Column,
    air: &(dyn Fn(Vec3, f64) -> Air + Sync),
) {
    let centre = column.chart().centre();
    for (level, &height) in column.grid().heights().iter().enumerate() {
        theta[level] = air(centre, column.relief().height(height)).theta;
    }
    for layer in 0..column.layer_count() {
        let air = air(centre, column.relief().height(column.grid().centre(layer)));
        density[layer] = air.density();
        exner[layer] = air.exner;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stratosphere_is_in_hydrostatic_balance_over_the_pole() {
        let air = |height| baroclinic_with_stratosphere(Vec3([0.0, 0.0, 1.0]), height, 30e3).0;
        for height in [25e3, 35e3, 49e3, 70e3] {
            let gravity = GRAVITY / (1.0 + height / EARTH_RADIUS).powi(2);
            let push = HEAT_CAPACITY
                * air(height).theta
                * (air(height - 0.5).exner - air(height + 0.5).exner);
            assert!((push / gravity - 1.0).abs() < 1e-7, "{height}");
        }
        assert!((air(70e3).theta * air(70e3).exner - 244.6).abs() < 0.1);
    }

    #[test]
    fn baroclinic_state_has_its_known_values_at_45_degrees_and_5_km() {
        let (air, wind) = baroclinic(Vec3::from_lon_lat(1.0, 45f64.to_radians()), 5000.0);
        assert!((air.theta * air.exner - 253.1689).abs() < 1e-4);
        assert!((REFERENCE_PRESSURE * math::powf(air.exner, 1.0 / KAPPA) - 52615.73).abs() < 1e-2);
        assert!((wind - 20.7450).abs() < 1e-4);
    }
}
