//! The kernels of hybridisation.

use super::blank::{self, Columns, air, flux};
use crate::linear::Implicit;
use crate::linear::hybrid::{
    Cells, Factors, Frame, Lines, SideInverse, add_condensed, add_trace_rows, cell_factors,
    diagonal_blocks, from_traces, relax_traces,
};
use crate::state::{Mixed, Traces};
use pilaster::prelude::*;

fn frame(
    sides: &Field<PerColumn, SideInverse<f64>>,
    layer: &Profile<[f64; 3]>,
    half: &Field<W3>,
    level: &Field<Wtheta>,
) -> Frame {
    Frame {
        sides: sides.handle(),
        layer: layer.clone(),
        half_gradient: half.handle(),
        level_gradient: level.handle(),
        relief: None,
        lifts: layer.clone(),
    }
}

fn cells(
    frame: Frame,
    vertical: &Field<Multi<W3, 3>>,
    weights: &Field<Broken<Trace>>,
    source: Option<&Field<W3>>,
) -> Cells {
    let source = source.map_or_else(|| Field::absent(vertical.mesh()), Field::handle);
    Cells {
        frame,
        factors: Factors { vertical: vertical.handle(), weights: weights.handle(), source },
    }
}

fn traces(side: &Field<TraceH>, vertical: &Field<TraceV>) -> Traces {
    Traces { side: side.handle(), vertical: vertical.handle() }
}

released! {
    "use `cell_factors`":
    fn factorise_cells(
        vertical: &mut Field<Multi<W3, 3>>, weights: &mut Field<Broken<Trace>>,
        source: &mut Field<W3>, sides: &Field<PerColumn, SideInverse<f64>>,
        layer: &Profile<[f64; 3]>, half_gradient: &Field<W3>, level_gradient: &Field<Wtheta>,
        stiffness: &Field<W3>, theta: &Field<Wtheta>, density: &Field<W3>, exner: &Field<W3>,
        factors: &Columns, mass: &Profile<[f64; 3]>, volume: &Profile<f64>, t: Implicit,
    ) {
        let mut cells = cells(frame(sides, layer, half_gradient, level_gradient), vertical, weights, Some(source));
        let system = blank::system(with!(blank::volumes(factors, volume); mass = mass));
        let system = with!(system; air = air(density, theta, exner), stiffness = stiffness, implicit = t);
        cell_factors(&mut cells.factors, &cells.frame, &system)
    }

    "use `add_trace_rows`":
    fn add_trace_operator(
        sides: &Field<PerColumn, SideInverse<f64>>, layer: &Profile<[f64; 3]>,
        vertical_inverse: &Field<Multi<W3, 3>>, weights: &Field<Broken<Trace>>,
        half_gradient: &Field<W3>, level_gradient: &Field<Wtheta>, y_side: &mut Field<TraceH>,
        y_vertical: &mut Field<TraceV>, side: &Field<TraceH>, vertical: &Field<TraceV>,
        scale: f64,
    ) {
        let cells = cells(frame(sides, layer, half_gradient, level_gradient), vertical_inverse, weights, None);
        add_trace_rows(&mut traces(y_side, y_vertical), &traces(side, vertical), &cells, scale)
    }

    "use `relax_traces`":
    fn smooth_traces(
        sides: &Field<PerColumn, SideInverse<f64>>, layer: &Profile<[f64; 3]>,
        vertical_inverse: &Field<Multi<W3, 3>>, weights: &Field<Broken<Trace>>,
        half_gradient: &Field<W3>, level_gradient: &Field<Wtheta>, y_side: &mut Field<TraceH>,
        y_vertical: &mut Field<TraceV>, side: &Field<TraceH>, vertical: &Field<TraceV>,
        b_vertical: &Field<TraceV>, side_inverse: &Field<TraceH>,
        line: &Field<Multi<TraceV, 3>>, weight: f64,
    ) {
        let cells = cells(frame(sides, layer, half_gradient, level_gradient), vertical_inverse, weights, None);
        let d = Lines { side_inverse: side_inverse.handle(), line: line.handle(), weight };
        relax_traces(y_side, y_vertical, &traces(side, vertical), &traces(side, b_vertical), &cells, &d)
    }

    "use `diagonal_blocks`":
    fn trace_diagonal(
        sides: &Field<PerColumn, SideInverse<f64>>, layer: &Profile<[f64; 3]>,
        vertical_inverse: &Field<Multi<W3, 3>>, weights: &Field<Broken<Trace>>,
        half_gradient: &Field<W3>, level_gradient: &Field<Wtheta>,
        side_diagonal: &mut Field<TraceH>, line: &mut Field<Multi<TraceV, 3>>,
    ) {
        let cells = cells(frame(sides, layer, half_gradient, level_gradient), vertical_inverse, weights, None);
        diagonal_blocks(side_diagonal, line, &cells)
    }

    "use `add_condensed`":
    fn condense(
        sides: &Field<PerColumn, SideInverse<f64>>, layer: &Profile<[f64; 3]>,
        vertical_inverse: &Field<Multi<W3, 3>>, weights: &Field<Broken<Trace>>,
        half_gradient: &Field<W3>, level_gradient: &Field<Wtheta>, b_side: &mut Field<TraceH>,
        b_vertical: &mut Field<TraceV>, rhs_side: &Field<W2H>, rhs_vertical: &Field<W2V>,
        rhs_pressure: &Field<W3>, source: &Field<W3>,
    ) {
        let cells = cells(frame(sides, layer, half_gradient, level_gradient), vertical_inverse, weights, Some(source));
        let rhs = Mixed { flux: flux(rhs_side, rhs_vertical), exner: rhs_pressure.handle() };
        add_condensed(&mut traces(b_side, b_vertical), &rhs, &cells)
    }

    "use `from_traces`":
    fn recover_cells(
        sides: &Field<PerColumn, SideInverse<f64>>, layer: &Profile<[f64; 3]>,
        vertical_inverse: &Field<Multi<W3, 3>>, weights: &Field<Broken<Trace>>,
        half_gradient: &Field<W3>, level_gradient: &Field<Wtheta>, side_flux: &mut Field<W2H>,
        vertical_flux: &mut Field<W2V>, exner: &mut Field<W3>, side: &Field<TraceH>,
        vertical: &Field<TraceV>, rhs_side: &Field<W2H>, rhs_vertical: &Field<W2V>,
        rhs_pressure: &Field<W3>, source: &Field<W3>,
    ) {
        let cells = cells(frame(sides, layer, half_gradient, level_gradient), vertical_inverse, weights, Some(source));
        let rhs = Mixed { flux: flux(rhs_side, rhs_vertical), exner: rhs_pressure.handle() };
        from_traces(side_flux, vertical_flux, exner, &traces(side, vertical), &rhs, &cells)
    }
}
