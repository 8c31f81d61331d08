//! The kernels that reach other columns.

use super::reference::{Grid, Seen};
use super::*;
use crate::data::tracer_fluxes;
use crate::grids::*;
use crate::stencils::*;
use Face::*;
use pilaster::Result;

pub fn fluxes_of_tracers(mesh: &Mesh) -> Result<()> {
    let (wind, tracers) = (noise(mesh, 1), noises::<W3>(mesh, 5, 2)?);
    let mut flux = Field::with_count(mesh, 5)?;
    let (grid, u, context) = (Grid::of(mesh), rows(&wind), mesh.context());
    context.take_counters();
    tracer_fluxes(&mut flux, &wind, &tracers).run();
    let sent = context.take_counters();
    assert!(sent.exchanges <= 1 && sent.messages < context.ranks() as u64, "{sent:?}");
    let q = rows(&tracers);
    expect(&flux, |column, at| {
        let (i, side, k) = (at / (4 * LAYERS), Face::SIDES[at / LAYERS % 4], at % LAYERS);
        let own = grid.0[column];
        let upwind = grid.step(own, side).filter(|_| grid.outflow(&u, own, side, k) < 0.0);
        u[column][at % (4 * LAYERS)] * q[upwind.unwrap_or(own).column][i * LAYERS + k]
    });
    Ok(())
}

pub fn extents(mesh: &Mesh) -> Result<()> {
    let (grid, weight) = (Grid::of(mesh), |i: i32, j: i32| f64::from(1 + 3 * i + 10 * j));
    let (x, mut differences) = (noise(mesh, 2), Field::unset(mesh));
    far_differences(&mut differences, &x).run();
    let x = rows(&x);
    expect(&differences, |column, at| {
        let paths: [[&[(usize, i32)]; 2]; 3] = [
            [&[(0, 3)], &[(0, -2)]],
            [&[(0, 1), (1, 1)], &[(0, -1), (1, -1)]],
            [&[(1, 1), (0, -1)], &[(1, -2)]],
        ];
        let [to, from] =
            paths[at / LAYERS].map(|legs| x[grid.walk(column, legs).0.column][at % LAYERS]);
        to - from
    });
    for reach in 0..=3 {
        let (x, [mut mean, mut filtered]) = (noise(mesh, 1), <[Field<W3>; 2]>::unset(mesh));
        invoke! {
            running_mean(&mut mean, (&x, reach as usize));
            filter(y = &mut filtered, weight = weight, x = (&x, reach as usize));
        }
        let (x, offsets) = (rows(&x), || -reach..=reach);
        expect(&mean, |column, k| {
            let line = offsets().map(|i| x[grid.walk(column, &[(0, i)]).0.column][k]);
            line.sum::<f64>() / f64::from(2 * reach + 1)
        });
        let square = |column: usize| {
            let term = |(i, j)| {
                let reached @ (seen, is_whole) = grid.walk(column, &[(0, i), (1, j)]);
                let exists = is_whole && reached == grid.walk(column, &[(1, j), (0, i)]);
                exists.then(|| (weight(i, j), seen.column))
            };
            Vec::from_iter(offsets().flat_map(|j| offsets().map(move |i| (i, j))).filter_map(term))
        };
        let squares = Vec::from_iter((0..grid.0.len()).map(square));
        expect(&filtered, |column, k| {
            squares[column].iter().map(|&(weight, other)| weight * x[other][k]).sum()
        });
        // Each of the three columns at each corner of the cube lacks one neighbour.
        if reach == 1 && mesh.context().is_root() && matches!(mesh.domain(), Domain::Sphere { .. })
        {
            assert_eq!(squares.iter().map(|square| 9 - square.len()).sum::<usize>(), 24);
        }
    }
    Ok(())
}

pub fn frames(mesh: &Mesh) -> Result<()> {
    let (flux, vector) = (noise(mesh, 1), [noise(mesh, 2), noise(mesh, 3)]);
    let (mut sheared, mut diagonal) = (Field::unset(mesh), Field::unset(mesh));
    invoke! {
        shear(&mut sheared, &flux);
        from_north_east(&mut diagonal, &flux, &vector);
    }
    let (grid, u, vector) = (Grid::of(mesh), rows(&flux), vector.each_ref().map(rows));
    expect(&sheared, |column, k| {
        let beside =
            |axis, steps, face| grid.outflow(&u, grid.walk(column, &[(axis, steps)]).0, face, k);
        beside(0, 1, North) - beside(0, -1, North)
            + 2.0 * (beside(1, 1, East) - beside(1, -1, East))
    });
    expect(&diagonal, |column, at| {
        let (seen, k) = (grid.walk(column, &[(0, 1), (1, 1)]).0, at % LAYERS);
        let east = grid.own_side(seen, East);
        let along_xi = east.normal()[east.axis()] * vector[east.axis()][seen.column][k];
        [-grid.outflow(&u, seen, West, k), along_xi][at / LAYERS]
    });
    Ok(())
}

pub fn children(mesh: &Mesh) -> Result<()> {
    let below = mesh.coarser().expect("each mesh can be halved");
    let (grid, coarse) = (Grid::of(mesh), Grid::of(below));
    let (x, u, coarse_u) = (noise(below, 1), noise(mesh, 2), noise(below, 3));
    let (mut y, mut detail, mut restricted) =
        (Field::unset(mesh), Field::unset(mesh), Field::unset(below));
    let mut added = u.clone();
    invoke! {
        prolong_linear(&mut y, &x);
        restrict_fluxes(&mut restricted, &u);
        add_fluxes(&mut added, &coarse_u);
        flux_detail(&mut detail, &u, &coarse_u);
    }
    let (x, u, coarse_u, children) = (rows(&x), rows(&u), rows(&coarse_u), grid.children(&coarse));
    let sides = [[West, South], [East, South], [East, North], [West, North]];
    // A fine column in its parent's frame, the parent, and the parent's sides that it touches.
    let nest = |column: usize| -> (Seen, Seen, [Face; 2]) {
        let at = children.as_flattened().iter().position(|child| child.column == column).unwrap();
        (children[at / 4][at % 4], coarse.0[at / 4], sides[at % 4])
    };
    expect(&y, |column, k| {
        let (_, parent, sides) = nest(column);
        let [a, b] = sides.map(|side| x[coarse.step(parent, side).unwrap_or(parent).column][k]);
        0.5 * x[parent.column][k] + 0.25 * (a + b)
    });
    expect(&restricted, |column, at| {
        let (side, k) = (Face::SIDES[at / LAYERS], at % LAYERS);
        let touching = (0..4).filter(|&corner| sides[corner].contains(&side));
        side.normal()[side.axis()]
            * touching.map(|it| grid.outflow(&u, children[column][it], side, k)).sum::<f64>()
    });
    expect(&detail, |column, k| {
        let (child, parent, [side, _]) = nest(column);
        grid.outflow(&u, child, side, k) - 0.5 * coarse.outflow(&coarse_u, parent, side, k)
    });
    expect(&added, |column, at| {
        let ((child, parent, outer), own, k) =
            (nest(column), Face::SIDES[at / LAYERS], at % LAYERS);
        let side = Face::SIDES.into_iter().find(|&side| grid.own_side(child, side) == own).unwrap();
        let [out, back] =
            [side, side.opposite()].map(|side| coarse.outflow(&coarse_u, parent, side, k));
        let gain = match (outer.contains(&side), grid.step(child, side)) {
            (true, None) => 0.25 * out,
            (true, _) => 0.5 * out,
            _ => 0.25 * (out - back),
        };
        u[column][at] + own.normal()[own.axis()] * gain
    });
    Ok(())
}
