//! Fields on grids in longitude and latitude, or in x and y.

mod grid;
mod interpolation;
pub mod lon_lat;
mod pressure_levels;
mod remap;

pub use grid::{Grid, Ticks};
pub use interpolation::cubic_weights;
pub use remap::Remap;
