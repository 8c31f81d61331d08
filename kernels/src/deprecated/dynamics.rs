//! The kernels of the model.

use super::blank::{self, Columns, air, flux};
use crate::dynamics::gravity::Geopotential;
use pilaster::prelude::*;

pub mod diagnostics {
    use super::*;
    use crate::dynamics::diagnostics::{budgets, ground_exner};

    released! {
        "use `budgets`":
        fn totals(
            density: &Field<W3>, theta: &Field<Wtheta>, exner: &Field<W3>, wind: &[Field<W3>; 3],
            volume: &Field<W3>, geopotential: &Profile<f64>,
        ) -> (f64, f64, f64) {
            budgets(&air(density, theta, exner), wind, volume, &Geopotential::flat(geopotential.clone()))
        }

        "use `ground_exner`":
        fn surface_exner(
            surface: &mut Field<PerColumn>, exner: &Field<W3>, theta: &Field<Wtheta>, geopotential: &Profile<f64>,
        ) {
            ground_exner(surface, exner, theta, &Geopotential::flat(geopotential.clone()))
        }
    }
}

pub mod forcing {
    use super::*;
    use crate::dynamics::forcing::{diffusion, held_suarez_relaxation};

    released! {
        "use `diffusion`":
        fn laplacian<S: Columnar>(
            change: &mut Field<S>, q: &Field<S>, lumped: &Field<PerEdge>, factors: &Columns,
            layer: &Profile<[f64; 3]>, scale: f64,
        ) {
            diffusion(change, q, &with!(blank::columns(factors); lumped_sides = lumped), layer, scale)
        }

        "use `held_suarez_relaxation`":
        fn held_suarez_heating(
            theta: &mut Field<Wtheta>, exner: &Field<W3>, surface_exner: &Field<PerColumn>,
            interpolation: &Profile<[f64; 4]>, dt: f64,
        ) {
            let geometry = with!(blank::geometry(exner.mesh()); interpolation = interpolation);
            held_suarez_relaxation(theta, exner, surface_exner, &geometry, dt)
        }
    }
}

pub mod initial {
    use super::*;
    use crate::dynamics::initial::{InitialState, balanced_air};

    #[doc(hidden)]
    #[deprecated(note = "use `balanced_air`")]
    pub fn initial_air<'a>(
        theta: &mut Field<Wtheta>,
        exner: &mut Field<W3>,
        side: &Field<W2H>,
        factors: &Columns,
        layer: &Profile<[f64; 3]>,
        geopotential: &Profile<f64>,
        state: &'a dyn InitialState,
    ) -> impl Launch<Output = ()> + use<'a> {
        let geometry = with!(blank::columns(factors); side_factors = layer);
        balanced_air(
            &mut air(&Field::absent(side.mesh()), theta, exner),
            side,
            &geometry,
            &Geopotential::flat(geopotential.clone()),
            state,
        )
    }
}

pub mod residuals {
    use super::*;
    use crate::dynamics::residuals::{
        Balance, Forces, add_level_mass, add_level_solution, level_forces, predict_density,
        side_forces,
    };
    use crate::geometry::{Geometry, LevelRow};
    #[doc(hidden)]
    pub use crate::terms::density_of_state;
    use crate::terms::{SideRow, column_tilts};

    fn forces(geometry: Geometry, balance: Balance) -> Forces {
        let mesh = &geometry.mesh.clone();
        Forces {
            balance,
            inertia: blank::inertia(mesh),
            weight: blank::profile(mesh),
            geopotential: Geopotential::flat(blank::profile(mesh)).into(),
            vertical_mass: None,
            geometry: geometry.into(),
        }
    }

    released! {
        "use `side_forces`":
        fn side_momentum(
            y: &mut Field<W2H>, base: &Field<W2H>, side: &Field<W2H>, vertical: &Field<W2V>,
            theta: &Field<Wtheta>, exner: &Field<W3>, row: &Field<PerEdge, SideRow<f64>>,
            layer: &Profile<[f64; 3]>, balance: Balance,
        ) {
            let f = with!(forces(blank::geometry(y.mesh()), balance); inertia.sides = row, inertia.layers = layer);
            side_forces(y, base, &with!(blank::state(side, vertical); air.theta = theta, air.exner = exner), None, &f)
        }

        "use `level_forces`":
        fn vertical_momentum(
            y: &mut Field<W2V>, base: &Field<W2V>, side: &Field<W2H>, vertical: &Field<W2V>,
            theta: &Field<Wtheta>, exner: &Field<W3>, factors: &Columns,
            row: &Profile<LevelRow<f64>>, geopotential: &Profile<f64>, damping: &Profile<f64>,
            balance: Balance,
        ) {
            let mut f = with!(forces(blank::columns(factors), balance); inertia.levels = row);
            f.geopotential = Geopotential::flat(geopotential.clone()).into();
            f.weight = Profile::of_layers(y.mesh(), |_, k| balance.mass + damping.row(k));
            column_tilts(&mut f.inertia.tilts, factors, balance.time).run();
            level_forces(y, base, &with!(blank::state(side, vertical); air.theta = theta, air.exner = exner), &f)
        }

        "use `add_level_mass`":
        fn add_vertical_mass(
            y: &mut Field<W2V>, u: &Field<W2V>, factors: &Columns, mass: &Profile<[f64; 3]>,
        ) {
            add_level_mass(y, u, &with!(blank::columns(factors); mass = mass))
        }

        "use `add_level_solution`":
        fn add_vertical_solution(
            u: &mut Field<W2V>, b: &Field<W2V>, factors: &Columns, line: &Profile<[f64; 3]>,
        ) {
            add_level_solution(u, b, &blank::columns(factors), line)
        }

        "use `predict_density`":
        fn density_predictor(
            predictor: &mut Field<W3>, density: &Field<W3>, side: &Field<W2H>,
            vertical: &Field<W2V>, volume: &Field<W3>, t: f64,
        ) {
            predict_density(predictor, &with!(blank::state(side, vertical); air.density = density), volume, t)
        }
    }
}

pub mod transport {
    use super::*;
    use crate::dynamics::reconstruction::VerticalWeights;
    use crate::dynamics::transport::{FluxForm, subtract_fluxes};

    released! {
        "use `subtract_fluxes`":
        fn subtract_outflow(
            change: &mut Field<W3>, q: &Field<W3>, on_sides: &Field<Multi<W3, 4>>,
            side: &Field<W2H>, vertical: &Field<W2V>, volume: &Field<W3>,
            ends: &Profile<VerticalWeights<f64>>, step: f64,
        ) {
            let cells = FluxForm { volume: volume.handle().into(), ends: ends.clone() };
            subtract_fluxes(change, q, on_sides, &flux(side, vertical), &cells, step)
        }
    }
}

pub mod wind {
    use super::*;
    use crate::dynamics::wind::{WindFrame, project_wind, wind_at_centres};

    released! {
        "use `wind_at_centres`":
        fn centre_wind<T: Number>(
            wind: &mut [Field<W3, T>; 3], side: &Field<W2H>, vertical: &Field<W2V>,
            frame: &Field<PerColumn, WindFrame>, layer: &Profile<[f64; 4]>,
        ) {
            wind_at_centres(wind, side, vertical, frame, layer, &blank::geometry(side.mesh()))
        }

        "use `project_wind`":
        fn add_projected_wind<T: Number>(
            side: &mut Field<W2H>, vertical: &mut Field<W2V>, change: &[Field<W3, T>; 3],
            frame: &Field<PerColumn, WindFrame>, layer: &Profile<[f64; 4]>,
        ) {
            project_wind(side, vertical, change, frame, layer, &blank::geometry(frame.mesh()))
        }
    }
}
