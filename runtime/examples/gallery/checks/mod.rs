//! The plain loops. They run on rank 0, on gathered lists, which are empty on other ranks.

#![allow(clippy::disallowed_methods, reason = "the C library is an independent reference")]

#[allow(dead_code)]
#[path = "../../../tests/suite/common.rs"]
mod common;
mod in_and_out;
mod neighbours;
mod own_column;
mod reference;

use common::*;
use pilaster::prelude::*;

const LAYERS: usize = 11;

type Check = fn(&Mesh) -> pilaster::Result<()>;

pub const ALL: &[(&str, Check)] = &[
    ("tracers", own_column::tracers),
    ("tracer fluxes", neighbours::fluxes_of_tracers),
    ("tiles and soil", own_column::tiles_and_soil),
    ("optional fields", own_column::optional_fields),
    ("extents at run time", neighbours::extents),
    ("the centre's frame", neighbours::frames),
    ("children", neighbours::children),
    ("the domain and the halo", own_column::domain_and_halo),
    ("tables, functions, totals and work space", own_column::small_things),
    ("coordinates and edges", own_column::shapes),
    ("banded products", own_column::banded),
    ("data in and out", in_and_out::places_and_lists),
    ("long signatures", own_column::long_signatures),
];

pub fn on_each_mesh(context: &Context, check: Check) -> pilaster::Result<()> {
    let levels = Levels::quadratic(LAYERS, 0.5)?;
    let builder = Mesh::builder().halo_depth(3).multigrid_levels(2);
    for surface in [sphere(6), scrambled(&sphere(4), 1), scrambled(&plane([6, 8], [false; 2]), 2)] {
        let mesh = builder.build(context, &surface, &levels)?;
        context.set_threads(1)?;
        context.with_schedule(context.schedule().checking(true), || check(&mesh))?;
        context.set_threads(2)?;
        context.with_schedule(context.schedule().task(2).tile(3), || check(&mesh))?;
    }
    Ok(())
}

/// A field of so many data, with seeded values in (−1, 1).
fn noises<S: pilaster::Holds<f64>>(
    mesh: &Mesh,
    count: usize,
    seed: u64,
) -> pilaster::Result<Field<Many<S>>>
where
    Many<S>: pilaster::Holds<f64>,
{
    let mut field = Field::with_count(mesh, count)?;
    for i in 0..count {
        field.set_datum(i, &noise(mesh, seed + i as u64))?;
    }
    Ok(field)
}

/// Each column's values.
fn rows<S: pilaster::Holds<T>, T: pilaster::Plain>(field: &Field<S, T>) -> Vec<Vec<T>> {
    let (all, each) = (field.gather(), field.values_per_column());
    let row = |all: &Vec<T>, column: usize| all[column * each..][..each].to_vec();
    all.iter()
        .flat_map(|all| (0..field.mesh().columns()).map(move |column| row(all, column)))
        .collect()
}

/// Panics unless each value of each column is the one that is wanted, but for rounding.
#[track_caller]
fn expect<S: pilaster::Holds<f64>>(field: &Field<S>, wanted: impl Fn(usize, usize) -> f64) {
    for (column, row) in rows(field).iter().enumerate() {
        for (at, &value) in row.iter().enumerate() {
            let wanted = wanted(column, at);
            assert!(
                (value - wanted).abs() <= 1e-13 * wanted.abs().max(1.0),
                "value {at} of column {column} is {value}, not {wanted}"
            );
        }
    }
}
