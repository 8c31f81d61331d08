//! The linear system of the semi-implicit step, about a reference state at rest, and its solvers.
//!
//! With outward fluxes F and t = τΔt, a cell's equations are
//!
//! ```text
//! momentum   (M + t C + t² N² + t μ) F − t c_p θ_f Π′         = R_u
//! pressure   t Σ ρ_f F / ρ + t (δθ/θ̄) w + (1−κ)/κ · V Π′/Π   = R_Π
//! ```
//!
//! where w is the mean upward flux, and the momentum rows of a face's two cells are added.

pub mod elimination;
pub mod forcing;
pub mod hybrid;
pub mod lines;
pub mod mixed;
pub mod pressure;
pub mod projection;
pub mod red_black;
pub mod reference;
pub mod schur;
mod system;
pub mod traces;
pub mod true_residual;
pub mod unreduced;

pub use system::LinearSystem;

/// The time step times the implicit weight τ of each equation, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Implicit {
    /// τ_u Δt
    pub momentum: f64,
    /// τ_ρ Δt
    pub density: f64,
    /// τ_θ Δt
    pub theta: f64,
}

impl Implicit {
    /// τ = ½ in every equation.
    pub fn centred(dt: f64) -> Self {
        Self { momentum: 0.5 * dt, density: 0.5 * dt, theta: 0.5 * dt }
    }
}
