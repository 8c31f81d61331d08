//! Physical constants of dry air on the Earth, in SI units.

/// The acceleration of gravity at the ground, g.
pub const GRAVITY: f64 = 9.80616;
/// The gas constant, R.
pub const GAS_CONSTANT: f64 = 287.0;
/// The heat capacity at constant pressure, c_p.
pub const HEAT_CAPACITY: f64 = 1004.5;
/// κ = R/c_p, which is 2/7.
pub const KAPPA: f64 = GAS_CONSTANT / HEAT_CAPACITY;
/// (1 − κ)/κ, the power of the Exner pressure in the equation of state.
pub const EXNER_POWER: f64 = 2.5;
/// The pressure p₀ at which the Exner pressure is 1.
pub const REFERENCE_PRESSURE: f64 = 1e5;
/// The rate of rotation, Ω.
pub const ROTATION_RATE: f64 = 7.292e-5;
/// The radius, a.
pub const EARTH_RADIUS: f64 = 6_371_229.0;
