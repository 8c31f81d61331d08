//! The solvers against a dense matrix that is assembled here, entry by entry, from the equations.

use crate::common::*;
use nalgebra::{DMatrix, DVector};
use pilaster::prelude::*;
use pilaster_apps::linear::{Implicit, Problem};
use pilaster_kernels::constants::*;
use pilaster_kernels::geometry::{ColumnFactors, LayerFactors};

/// For each side, 4 × the neighbour plus its facing side.
#[kernel]
fn links(links: Write<PerColumn, [u32; 4]>, any: Cross<W3>) {
    *links = Face::SIDES
        .map(|side| 4 * any.column(side, 1).number() as u32 + any.adjacent_face(side) as u32);
}

/// Π′ in every cell, then the outward flux through each of every cell's faces.
fn dense_solve(problem: &Problem) -> (Vec<f64>, Vec<[f64; 6]>) {
    let (mesh, t) = (&problem.geometry.mesh, problem.implicit);
    let (levels, n, cells) = (mesh.levels(), mesh.layers(), mesh.cells());
    let mut link_field = Field::zeros(mesh);
    links(&mut link_field, &problem.air.exner).run();
    let links = link_field.gather().unwrap().concat();
    let factors: Vec<ColumnFactors> = problem.geometry.columns.gather().unwrap();
    let (theta, rho, exner) =
        (values(&problem.air.theta), values(&problem.air.density), values(&problem.air.exner));
    let (side_rhs, density_rhs) =
        (values(&problem.residual.flux.side), values(&problem.residual.air.density));
    let theta_at = |cell: usize, top: usize| theta[cell + cell / n + top];
    let mean_theta = |cell: usize| 0.5 * (theta_at(cell, 0) + theta_at(cell, 1));

    // The cell across each face, and that cell's own name for the face.
    let across = |cell: usize, face: usize| match face {
        0..4 => (
            links[4 * (cell / n) + face] as usize / 4 * n + cell % n,
            links[4 * (cell / n) + face] as usize % 4,
        ),
        4 if !cell.is_multiple_of(n) => (cell - 1, 5),
        5 if cell % n < n - 1 => (cell + 1, 4),
        _ => (cell, face),
    };
    let (mut unknowns, mut size) = (vec![[None; 6]; cells], cells);
    for (cell, face) in (0..cells).flat_map(|cell| (0..6).map(move |face| (cell, face))) {
        let (other, its_face) = across(cell, face);
        if (cell, face) < (other, its_face) {
            (unknowns[cell][face], unknowns[other][its_face]) =
                (Some((size, 1.0)), Some((size, -1.0)));
            size += 1;
        }
    }

    let (mut a, mut b) = (DMatrix::<f64>::zeros(size, size), DVector::<f64>::zeros(size));
    for cell in 0..cells {
        let (k, column) = (cell % n, &factors[cell / n]);
        let (layer, rise) =
            (LayerFactors::new(mesh.domain(), levels, k), theta_at(cell, 1) - theta_at(cell, 0));
        let volume = column.area * layer.volume;
        let on_level = |level: usize| {
            let low = level.clamp(1, n - 1) - 1;
            let slope = (exner[cell - k + low + 1] - exner[cell - k + low])
                / (levels.centre(low + 1) - levels.centre(low));
            exner[cell - k + low] + slope * (levels.heights()[level] - levels.centre(low))
        };
        let gradient = if n == 1 {
            -GRAVITY / mean_theta(cell)
        } else {
            HEAT_CAPACITY * (on_level(k + 1) - on_level(k)) / layer.thickness
        };
        let stiffness =
            column.inverse_area * (1.0 - t.momentum * t.theta * gradient * rise / layer.thickness);
        let outward = |face: usize| [-1.0, 1.0][face - 4];
        let block = |i: usize, j: usize| match (i < 4, j < 4) {
            (true, true) => {
                (column.mass[i][j] + t.momentum * column.coriolis[i][j]) / layer.thickness
            }
            (true, false) => t.momentum * column.tilt[i] * outward(j) * layer.tilt[j - 4],
            (false, true) => -t.momentum * column.tilt[j] * outward(i) * layer.tilt[i - 4],
            (false, false) => stiffness * outward(i) * outward(j) * layer.mass[i + j - 8],
        };
        a[(cell, cell)] = (1.0 - KAPPA) / KAPPA * volume / exner[cell];
        b[cell] = volume * density_rhs[cell] / rho[cell];
        for (i, (row, sign)) in (0..6).filter_map(|i| Some((i, unknowns[cell][i]?))) {
            let other = across(cell, i).0;
            let face_theta = if i < 4 {
                0.5 * (mean_theta(cell) + mean_theta(other))
            } else {
                theta_at(cell, i - 4)
            };
            let buoyancy =
                if i < 4 { 0.0 } else { 0.5 * t.theta * outward(i) * rise / mean_theta(cell) };
            a[(row, cell)] -= sign * t.momentum * HEAT_CAPACITY * face_theta;
            a[(cell, row)] +=
                sign * (t.density * 0.5 * (rho[cell] + rho[other]) / rho[cell] + buoyancy);
            for (j, (unknown, its_sign)) in (0..6).filter_map(|j| Some((j, unknowns[cell][j]?))) {
                a[(row, unknown)] += sign * its_sign * block(i, j);
            }
            if i < 4 {
                b[row] = sign * [-1.0, 1.0][i % 2] * side_rhs[(4 * (cell / n) + i) * n + k];
            }
        }
    }
    let scale: Vec<f64> = (0..size).map(|i| a[(i, i)].sqrt().recip()).collect();
    let lu = DMatrix::from_fn(size, size, |i, j| scale[i] * a[(i, j)] * scale[j]).lu();
    let x = lu.solve(&DVector::from_fn(size, |i, _| scale[i] * b[i])).unwrap();
    let flux =
        |unknown: Option<(usize, f64)>| unknown.map_or(0.0, |(i, sign)| sign * scale[i] * x[i]);
    (
        (0..cells).map(|i| scale[i] * x[i]).collect(),
        unknowns.into_iter().map(|faces| faces.map(flux)).collect(),
    )
}

#[test]
fn with_one_two_and_three_layers_every_solver_equals_a_dense_solve() {
    for mesh in [
        "C1",
        "C4",
        "periodic:4x6:200000",
        "periodic:5x1:200000",
        "periodic:2x2:200000",
        "walled:4x3:200000",
    ] {
        for layers in 1..=3 {
            let mut problem = problem(mesh, layers, 3600.0);
            problem.implicit = Implicit { momentum: 1980.0, density: 3600.0, theta: 2700.0 };
            let (exner, faces) = dense_solve(&problem);
            let columns = || faces.chunks(layers);
            let side: Vec<_> = columns()
                .flat_map(|cells| {
                    (0..4).flat_map(move |i| {
                        cells.iter().map(move |cell| [-1.0, 1.0][i % 2] * cell[i])
                    })
                })
                .collect();
            let vertical: Vec<_> = columns()
                .flat_map(|cells| [0.0].into_iter().chain(cells.iter().map(|cell| cell[5])))
                .collect();
            for solver in reduced_solvers() {
                let x = solve(&problem, solver, 1e-12).increment;
                let errors = [
                    distance(&values(&x.air.exner), &exner),
                    distance(&values(&x.flux.side), &side),
                    distance(&values(&x.flux.vertical), &vertical),
                ];
                assert!(
                    errors.iter().all(|&error| error < 1e-9),
                    "{solver} on {mesh} with {layers} layers: {errors:?}"
                );
            }
        }
    }
}
