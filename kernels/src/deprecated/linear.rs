//! The kernels of the linear system.

use super::blank::{self, Columns, air, flux};
use crate::geometry::LevelRow;
use crate::linear::Implicit;
use crate::state::Mixed;
use crate::terms::SideRow;
use pilaster::dsl::{Block, CrossView, View};
use pilaster::prelude::*;

pub mod reference {
    use super::*;
    #[doc(hidden)]
    pub use crate::geometry::interpolation_weights;
    use crate::linear::reference::{stiffen, stratification};

    released! {
        "use `stratification`":
        fn buoyancy_frequency_squared(
            squared: &mut Field<W3>, theta: &Field<Wtheta>, exner: &Field<W3>,
            interpolation: &Profile<[f64; 4]>, thickness: &Profile<f64>,
        ) {
            let geometry = with!(blank::geometry(theta.mesh()); interpolation = interpolation, thickness = thickness);
            stratification(squared, &air(exner, theta, exner), &geometry)
        }

        "use `stiffen`":
        fn vertical_stiffness(
            stiffness: &mut Field<W3>, factors: &Columns, damping: &Profile<f64>, t: Implicit,
        ) {
            stiffen(stiffness, &blank::columns(factors), damping, t)
        }
    }
}

pub mod elimination {
    use super::*;
    use crate::linear::elimination::{density_increment, pressure_source, theta_increment};
    #[doc(hidden)]
    pub use crate::terms::theta_advection;

    released! {
        "use `pressure_source`":
        fn pressure_rhs(
            rhs: &mut Field<W3>, state_residual: &Field<W3>, theta_residual: &Field<Wtheta>,
            density_residual: &Field<W3>, mean_theta: &Field<W3>, density: &Field<W3>,
            factors: &Columns, volume: &Profile<f64>,
        ) {
            let system = with!(blank::system(blank::volumes(factors, volume)); mean_theta = mean_theta, air.density = density);
            pressure_source(rhs, &air(density_residual, theta_residual, state_residual), &system)
        }

        "use `density_increment`":
        fn recover_density(
            increment: &mut Field<W3>, residual: &Field<W3>, side: &Field<W2H>,
            vertical: &Field<W2V>, density: &Field<W3>, factors: &Columns, volume: &Profile<f64>,
            t: Implicit,
        ) {
            let system = with!(blank::system(blank::volumes(factors, volume)); air.density = density);
            density_increment(increment, residual, &flux(side, vertical), &system, t.density)
        }

        "use `theta_increment`":
        fn recover_theta(
            increment: &mut Field<Wtheta>, residual: &Field<Wtheta>, vertical: &Field<W2V>,
            theta: &Field<Wtheta>, factors: &Columns, volume: &Profile<f64>, t: Implicit,
        ) {
            let system = with!(blank::system(blank::volumes(factors, volume)); air.theta = theta);
            theta_increment(increment, residual, &flux(&Field::absent(theta.mesh()), vertical), &system, t.theta)
        }
    }

    #[doc(hidden)]
    #[deprecated(note = "use `terms::mass_outflow`")]
    #[inline(always)]
    pub fn mass_outflow<'a, T: Real>(
        side: View<'a, W2H, T>,
        vertical: View<'a, W2V, T>,
        density: CrossView<'a, W3, T, 1>,
        k: Block<'a>,
    ) -> Pack<T> {
        use pilaster::__private::{Arg, Columns, Taken};
        type Seen<'a, T> =
            <<crate::state::Flux<T> as Taken<Columns, Read<()>, T>>::Arg as Arg<Columns>>::View<'a>;
        crate::terms::mass_outflow(Seen::<T> { side, vertical }, density, k)
    }
}

pub mod mixed {
    use super::*;
    #[doc(hidden)]
    pub use crate::geometry::LevelRow;
    use crate::linear::mixed::{
        column_rows, level_momentum_rows, pressure_row_weights, side_momentum_rows,
        side_row_weights,
    };
    #[doc(hidden)]
    pub use crate::terms::{SideRow, along_sides, column_tilts, side_rows};

    released! {
        "use `side_row_weights`":
        fn side_weights<T: Number>(
            weight: &mut Field<TraceH, T>, density: &Field<W3>, lumped: &Field<PerEdge>,
            thickness: &Profile<f64>,
        ) {
            let geometry = with!(blank::geometry(density.mesh()); lumped_sides = lumped, thickness = thickness);
            side_row_weights(weight, &with!(blank::system(geometry); air.density = density))
        }

        "use `pressure_row_weights`":
        fn pressure_weights<T: Number>(
            weight: &mut Field<W3, T>, row: &mut Field<Multi<W3, 3>, T>, theta: &Field<Wtheta>,
            density: &Field<W3>, exner: &Field<W3>, factors: &Columns, layer_volume: &Profile<f64>,
            t: Implicit,
        ) {
            let system = blank::system(blank::volumes(factors, layer_volume));
            pressure_row_weights(weight, row, &with!(system; air = air(density, theta, exner), implicit = t))
        }

        "use `side_momentum_rows`":
        fn apply_side_rows<T: Real>(
            y: &mut Field<W2H, T>, side: &Field<W2H, T>, vertical: &Field<W2V, T>,
            exner: &Field<W3, T>, mean_theta: &Field<W3, T>, weight: &Field<TraceH, T>,
            row: &Field<PerEdge, SideRow<T>>, layer: &Profile<[T; 3]>, gradient: T,
        ) {
            let a = with!(blank::coefficients(y.mesh()); mean_theta = mean_theta, weight.side = weight,
                inertia.sides = row, inertia.layers = layer, gradient = gradient);
            side_momentum_rows(y, &flux(side, vertical), None, exner, &a)
        }

        "use `level_momentum_rows`":
        fn apply_vertical_rows<T: Real>(
            y: &mut Field<W2V, T>, side: &Field<W2H, T>, vertical: &Field<W2V, T>,
            exner: &Field<W3, T>, stiffness: &Field<W3, T>, gradient: &Field<Wtheta, T>,
            weight: &Field<Wtheta, T>, tilts: &Field<PerColumn, [T; 4]>, row: &Profile<LevelRow<T>>,
        ) {
            let a = with!(blank::coefficients(y.mesh()); level_gradient = gradient, weight.vertical = weight,
                inertia.tilts = tilts, inertia.levels = row);
            level_momentum_rows(y, &flux(side, vertical), exner, &a, stiffness)
        }

        "use `column_rows`":
        fn apply_column_rows<T: Real>(
            y_vertical: &mut Field<W2V, T>, y_pressure: &mut Field<W3, T>, side: &Field<W2H, T>,
            vertical: &Field<W2V, T>, exner: &Field<W3, T>, stiffness: &Field<W3, T>,
            gradient: &Field<Wtheta, T>, weight: &Field<Wtheta, T>,
            tilts: &Field<PerColumn, [T; 4]>, level: &Profile<LevelRow<T>>, density: &Field<W3, T>,
            row: &Field<Multi<W3, 3>, T>,
        ) {
            let a = with!(blank::coefficients(side.mesh()); stiffness = stiffness, level_gradient = gradient, weight.vertical = weight,
                inertia.tilts = tilts, inertia.levels = level, density = density, pressure_row = row);
            let x = Mixed { flux: flux(side, vertical), exner: exner.handle() };
            column_rows(&mut blank::mixed(y_vertical, y_pressure), &x, &a)
        }
    }

    // These two take a layer's factors, which no group's view can be made from.

    #[doc(hidden)]
    #[deprecated(note = "use `terms::side_inertia`")]
    #[inline(always)]
    pub fn side_inertia<'a, T: Real>(
        row: &SideRow<T>,
        [per_thickness, bottom, top]: [Pack<T>; 3],
        [behind, ahead]: [View<'a, W2H, T>; 2],
        vertical: [View<'a, W2V, T>; 2],
        k: Block<'a>,
    ) -> Pack<T> {
        let lower = vertical[0].at(k) * row[2][0] + vertical[1].at(k) * row[2][1];
        let upper = vertical[0].at(k + 1) * row[2][0] + vertical[1].at(k + 1) * row[2][1];
        per_thickness * (along_sides(row[0], behind, k) + along_sides(row[1], ahead, k))
            + (bottom * lower + top * upper)
    }

    #[doc(hidden)]
    #[deprecated(note = "use `terms::level_inertia`")]
    #[inline(always)]
    pub fn level_inertia<'a, T: Real>(
        row: [Pack<T>; 6],
        scale: [Pack<T>; 2],
        tilts: [T; 4],
        side: View<'a, W2H, T>,
        w: View<'a, W2V, T>,
        k: Block<'a>,
    ) -> Pack<T> {
        (scale[0] * (row[0] * w.at(k - 1) + row[1] * w.at(k))
            + scale[1] * (row[2] * w.at(k) + row[3] * w.at(k + 1)))
            - (row[4] * along_sides(tilts, side, k - 1) + row[5] * along_sides(tilts, side, k))
    }
}

pub mod pressure {
    use super::*;
    use crate::linear::pressure::{
        CellCouplings, cell_couplings, conductances, pressure_rows, relax_lines, residual_of_lines,
    };

    released! {
        "use `conductances`":
        fn side_conductance<T: Number>(
            conductance: &mut Field<TraceH, T>, density: &Field<W3>, mean_theta: &Field<W3>,
            lumped: &Field<PerEdge>, thickness: &Profile<f64>, t: Implicit, gain: f64,
        ) {
            let geometry = with!(blank::geometry(density.mesh()); lumped_sides = lumped, thickness = thickness);
            let system = with!(blank::system(geometry); air.density = density, mean_theta = mean_theta, implicit = t);
            conductances(conductance, &system, gain)
        }

        "use `cell_couplings`":
        fn column_couplings<T: Number>(
            column: &mut Field<Multi<W3, 3>, T>, line: &mut Field<Multi<W3, 3>, T>,
            per_density: &mut Field<W3, T>, conductance: &Field<TraceH, T>, theta: &Field<Wtheta>,
            density: &Field<W3>, exner: &Field<W3>, mobility: &Field<Wtheta>, factors: &Columns,
            volume: &Profile<f64>, t: Implicit,
        ) -> f64 {
            let system = blank::system(blank::volumes(factors, volume));
            let system = with!(system; air = air(density, theta, exner), mobility = mobility, implicit = t);
            let mut h = CellCouplings { column: column.handle(), line: line.handle(), per_density: per_density.handle() };
            cell_couplings(&mut h, conductance, &system)
        }

        "use `pressure_rows`":
        fn apply_pressure<T: Real>(
            y: &mut Field<W3, T>, x: &Field<W3, T>, column: &Field<Multi<W3, 3>, T>,
            conductance: &Field<TraceH, T>, per_density: &Field<W3, T>,
        ) {
            pressure_rows(y, x, &with!(blank::couplings(conductance, per_density); cells.column = column))
        }

        "use `relax_lines`":
        fn line_jacobi<T: Real>(
            y: &mut Field<W3, T>, x: &Field<W3, T>, b: &Field<W3, T>,
            line: &Field<Multi<W3, 3>, T>, conductance: &Field<TraceH, T>,
            per_density: &Field<W3, T>, weight: T,
        ) {
            relax_lines(y, x, b, &with!(blank::couplings(conductance, per_density); cells.line = line), weight)
        }

        "use `residual_of_lines`":
        fn first_residual<T: Real>(
            r: &mut Field<W3, T>, x: &Field<W3, T>, b: &Field<W3, T>,
            conductance: &Field<TraceH, T>, per_density: &Field<W3, T>, weight: T,
        ) {
            residual_of_lines(r, x, b, &blank::couplings(conductance, per_density), weight)
        }
    }
}

pub mod schur {
    use super::*;
    use crate::linear::schur::{to_pressure, to_side_flux, to_vertical_flux};

    released! {
        "use `to_pressure`":
        fn schur_rhs<T: Real>(
            b: &mut Field<W3, T>, side: &Field<W2H, T>, vertical: &Field<W2V, T>,
            pressure: &Field<W3, T>, side_weight: &Field<TraceH, T>,
            vertical_weight: &Field<Wtheta, T>, pressure_weight: &Field<W3, T>,
            density: &Field<W3, T>, row: &Field<Multi<W3, 3>, T>, side_gain: T,
        ) {
            let a = with!(blank::coefficients(b.mesh()); weight.side = side_weight, weight.vertical = vertical_weight,
                weight.pressure = pressure_weight, density = density, pressure_row = row);
            to_pressure(b, &Mixed { flux: flux(side, vertical), exner: pressure.handle() }, &a, side_gain)
        }

        "use `to_side_flux`":
        fn recover_side_flux<T: Real>(
            flux: &mut Field<W2H, T>, residual: &Field<W2H, T>, exner: &Field<W3, T>,
            mean_theta: &Field<W3, T>, density: &Field<W3, T>, weight: &Field<TraceH, T>,
            gradient: T, side_gain: T,
        ) {
            let a = with!(blank::coefficients(flux.mesh()); mean_theta = mean_theta, density = density, weight.side = weight, gradient = gradient);
            to_side_flux(flux, residual, exner, &a, side_gain)
        }

        "use `to_vertical_flux`":
        fn recover_vertical_flux<T: Real>(
            flux: &mut Field<W2V, T>, residual: &Field<W2V, T>, exner: &Field<W3, T>,
            gradient: &Field<Wtheta, T>, density: &Field<W3, T>, weight: &Field<Wtheta, T>,
        ) {
            let a = with!(blank::coefficients(flux.mesh()); level_gradient = gradient, density = density, weight.vertical = weight);
            to_vertical_flux(flux, residual, exner, &a)
        }
    }
}

pub mod true_residual {
    use super::*;
    use crate::linear::mixed::Weights;
    use crate::linear::true_residual::{
        ColumnRows, Exact, Guess, Rounding, round_column_misfits, round_column_sources,
        round_side_misfits, round_side_sources,
    };
    use crate::state::Flux;
    use crate::terms::Shear;

    released! {
        "use `side_misfit`":
        fn first_side_residual(r: &mut Field<W2H, f32>, b: &Field<W2H>, weight: &Field<TraceH, f32>, scale: f64) -> f64 {
            let weight = with!(blank::weights(b.mesh()); side = weight);
            round_side_sources(r, b, None, &blank::exact(b.mesh()), &Rounding::new(Some(&weight), scale))
        }

        "use `column_misfit`":
        fn first_rounded_columns(r: &mut Mixed<f32>, b: &ColumnRows, weight: &Weights<f32>, scale: f64) -> f64 {
            round_column_sources(r, b, &blank::exact(b.mesh()), &Rounding::new(Some(weight), scale))
        }

        "use `side_misfit`":
        fn rounded_sides(
            r: &mut Field<W2H, f32>, b: &Field<W2H>, u: &Flux, shear: Option<&Shear>, exner: &Field<W3>,
            a: &Exact, weight: &Weights<f32>, scale: f64,
        ) -> f64 {
            round_side_misfits(r, b, None, &Guess::new(u, exner, shear), a, &Rounding::new(Some(weight), scale))
        }

        "use `column_misfit`":
        fn rounded_columns(
            r: &mut Mixed<f32>, b: &ColumnRows, u: &Flux, exner: &Field<W3>, a: &Exact,
            weight: &Weights<f32>, scale: f64,
        ) -> f64 {
            round_column_misfits(r, b, &Guess::new(u, exner, None), a, &Rounding::new(Some(weight), scale))
        }

        "use `side_misfit`":
        fn first_plain_sides(
            r: &mut Field<W2H, f32>, b: &Field<W2H>, warming: Option<&Field<Wtheta>>, a: &Exact, scale: f64,
        ) -> f64 {
            round_side_sources(r, b, warming, a, &Rounding::new(None, scale))
        }

        "use `column_misfit`":
        fn first_plain_columns(r: &mut Mixed<f32>, b: &ColumnRows, a: &Exact, scale: f64) -> f64 {
            round_column_sources(r, b, a, &Rounding::new(None, scale))
        }

        "use `side_misfit`":
        fn plain_sides(
            r: &mut Field<W2H, f32>, b: &Field<W2H>, warming: Option<&Field<Wtheta>>, u: &Flux,
            shear: Option<&Shear>, exner: &Field<W3>, a: &Exact, scale: f64,
        ) -> f64 {
            round_side_misfits(r, b, warming, &Guess::new(u, exner, shear), a, &Rounding::new(None, scale))
        }

        "use `column_misfit`":
        fn plain_columns(
            r: &mut Mixed<f32>, b: &ColumnRows, u: &Flux, exner: &Field<W3>, a: &Exact, scale: f64,
        ) -> f64 {
            round_column_misfits(r, b, &Guess::new(u, exner, None), a, &Rounding::new(None, scale))
        }

        "use `column_misfit`":
        fn first_column_residual(
            r_vertical: &mut Field<W2V, f32>, r_pressure: &mut Field<W3, f32>,
            b_vertical: &Field<W2V>, b_pressure: &Field<W3>, vertical_weight: &Field<Wtheta, f32>,
            pressure_weight: &Field<W3, f32>, scale: f64,
        ) -> f64 {
            let weight = with!(blank::weights(b_pressure.mesh()); vertical = vertical_weight, pressure = pressure_weight);
            let b = ColumnRows { vertical: b_vertical.handle(), pressure: b_pressure.handle() };
            first_rounded_columns(&mut blank::mixed(r_vertical, r_pressure), &b, &weight, scale)
        }

        "use `side_misfit`":
        fn side_residual(
            r: &mut Field<W2H, f32>, b: &Field<W2H>, side: &Field<W2H>, vertical: &Field<W2V>,
            exner: &Field<W3>, mean_theta: &Field<W3>, weight: &Field<TraceH, f32>,
            row: &Field<PerEdge, SideRow<f64>>, layer: &Profile<[f64; 3]>, t: Implicit, scale: f64,
        ) -> f64 {
            let system = with!(blank::system(blank::geometry(b.mesh())); mean_theta = mean_theta, implicit = t).into();
            let a = Exact { system, inertia: with!(blank::inertia(b.mesh()); sides = row, layers = layer) };
            rounded_sides(r, b, &flux(side, vertical), None, exner, &a, &with!(blank::weights(b.mesh()); side = weight), scale)
        }

        "use `column_misfit`":
        fn column_residual(
            r_vertical: &mut Field<W2V, f32>, r_pressure: &mut Field<W3, f32>,
            b_vertical: &Field<W2V>, b_pressure: &Field<W3>, side: &Field<W2H>,
            vertical: &Field<W2V>, exner: &Field<W3>, vertical_weight: &Field<Wtheta, f32>,
            pressure_weight: &Field<W3, f32>, density: &Field<W3>, theta: &Field<Wtheta>,
            reference_exner: &Field<W3>, stiffness: &Field<W3>, area: &Columns,
            tilts: &Field<PerColumn, [f64; 4]>, row: &Profile<LevelRow<f64>>, volume: &Profile<f64>,
            t: Implicit, scale: f64,
        ) -> f64 {
            let system = blank::system(blank::volumes(area, volume));
            let system = with!(system; air = air(density, theta, reference_exner), stiffness = stiffness, implicit = t).into();
            let a = Exact { system, inertia: with!(blank::inertia(side.mesh()); tilts = tilts, levels = row) };
            let weight = with!(blank::weights(side.mesh()); vertical = vertical_weight, pressure = pressure_weight);
            let b = ColumnRows { vertical: b_vertical.handle(), pressure: b_pressure.handle() };
            rounded_columns(&mut blank::mixed(r_vertical, r_pressure), &b, &flux(side, vertical), exner, &a, &weight, scale)
        }
    }
}

pub mod unreduced {
    use super::*;
    use crate::linear::unreduced::{state_rows, thermal_row_weights};

    released! {
        "use `state_rows`":
        fn apply_state_rows(
            y: &mut Field<W3>, density_increment: &Field<W3>, theta_increment: &Field<Wtheta>,
            exner_increment: &Field<W3>, density: &Field<W3>, mean_theta: &Field<W3>,
            exner: &Field<W3>,
        ) {
            let system = with!(blank::system(blank::geometry(y.mesh())); air.density = density, air.exner = exner, mean_theta = mean_theta);
            state_rows(y, &air(density_increment, theta_increment, exner_increment), &system)
        }

        "use `thermal_row_weights`":
        fn thermal_weights(
            density_weight: &mut Field<W3>, theta_weight: &mut Field<Wtheta>,
            state_weight: &mut Field<W3>, density: &Field<W3>, theta: &Field<Wtheta>,
            exner: &Field<W3>, factors: &Columns, volume: &Profile<f64>,
        ) {
            let system = with!(blank::system(blank::volumes(factors, volume)); air = air(density, theta, exner));
            thermal_row_weights(&mut air(density_weight, theta_weight, state_weight), &system)
        }
    }
}
