//! The model's variables, in bundles.

use pilaster::prelude::*;

bundle! {
    /// A velocity, as volume fluxes in m³/s; or the momentum equation's rows.
    pub struct Flux<T> {
        /// Through side faces.
        pub side: Field<W2H, T>,
        /// Upwards, through bottom and top faces.
        pub vertical: Field<W2V, T>,
    }
}

bundle! {
    /// The thermodynamic variables; or the rows of their equations.
    pub struct Thermal<T> {
        /// The density, in kg/m³.
        pub density: Field<W3, T>,
        /// The potential temperature, in K.
        pub theta: Field<Wtheta, T>,
        /// The Exner pressure. Its row is the equation of state.
        pub exner: Field<W3, T>,
    }
}

bundle! {
    /// All the variables: a state, an increment, or the residuals of the four equations.
    pub struct State<T> {
        /// The velocity.
        pub flux: Flux<T>,
        /// The rest.
        pub air: Thermal<T>,
    }
}

bundle! {
    /// The unknowns that are left once density and θ are eliminated.
    pub struct Mixed<T> {
        /// The velocity.
        pub flux: Flux<T>,
        /// The Exner pressure.
        pub exner: Field<W3, T>,
    }
}

bundle! {
    /// One value for every face, walls included.
    pub struct Traces<T> {
        /// On side faces.
        pub side: Field<TraceH, T>,
        /// On bottom and top faces.
        pub vertical: Field<TraceV, T>,
    }
}
