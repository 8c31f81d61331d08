//! Carrying density, θ and momentum with the wind.

mod fifth_order;
mod mesh_lines;
mod method_of_lines;

pub use fifth_order::FifthOrder;
pub(super) use mesh_lines::{MeshLines, SideStages};
pub use method_of_lines::MethodOfLines;

use crate::state::Flux;
use pilaster::prelude::*;
use pilaster::{Error, Result};

bundle! {
    /// What the wind carries.
    pub struct Carried<T> {
        /// Fluxes, or the rows of the momentum equation.
        pub momentum: Flux<T>,
        /// The density.
        pub density: Field<W3, T>,
        /// The potential temperature.
        pub theta: Field<Wtheta, T>,
    }
}

/// A transport scheme. The time step knows it by this alone.
pub trait Transport {
    /// Adds to `sum` what a steady `wind` does to `carried` in `dt` seconds: the changes of density
    /// and θ, and that of the fluxes as momentum rows, ∫ v·δu. The change of density must conserve mass.
    ///
    /// Gives the Courant number, or an error that states it if the scheme cannot bear it.
    fn add_changes(
        &mut self,
        sum: &mut Carried,
        carried: &Carried,
        wind: &Flux,
        dt: f64,
    ) -> Result<f64>;

    /// The same, and adds to `masses` the kilograms that cross each face, whose divergence is that change of
    /// density. A run with tracers needs it. By default it is an error.
    fn add_changes_and_masses(
        &mut self,
        sum: &mut Carried,
        masses: &mut Flux,
        carried: &Carried,
        wind: &Flux,
        dt: f64,
    ) -> Result<f64> {
        let _ = (sum, masses, carried, wind, dt);
        Err(Error::input("tracers need a transport scheme that has `add_changes_and_masses`"))
    }
}

/// The subject of a scheme's [`check_courant`].
const WIND_HAS: &str = "the field `wind` has";

/// Refuses a Courant number that is a blow-up, not a wind. `what_has` starts the message.
pub(super) fn check_courant(what_has: &str, courant: f64, limit: f64) -> Result<()> {
    match (0.0..limit).contains(&courant) {
        true => Ok(()),
        false => Err(Error::Failed(format!(
            "{what_has} a Courant number of {courant:.3}, above the limit of {limit}"
        ))),
    }
}
