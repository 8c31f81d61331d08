//! Loops over one colour, against Gauss–Seidel on plain lists.

use crate::common::*;
use pilaster::Schedule;
use pilaster::prelude::*;

#[kernel(colour)]
fn mark(rank: ReadWrite<W3>, value: f64, colour: Colour) {
    for k in rank.layers() {
        rank[k] += value;
    }
}

#[kernel]
fn list_neighbours(row: Write<PerColumn, [u32; 4]>, any: Cross<W3>) {
    *row = Face::SIDES.map(|side| any.column(side, 1).number() as u32);
}

#[kernel(colour)]
fn relax(x: InPlace<W3>, b: Read<W3>, colour: Colour, total: Sum) {
    for k in x.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| x[side][k]);
        x[k] = (b[k] + w + e + s + n) / 8.0;
        total += 1.0;
    }
    let mut below = 0.0;
    for k in x.layers() {
        below = (x[k] + below) / 2.0;
        x[k] = below;
    }
}

#[kernel]
fn triangles(y: Write<W3>, x: Cross<W3>) {
    for k in y.layers() {
        y[k] = x.earlier(Face::East)[k] - x.later(Face::North)[k];
    }
}

const LAYERS: usize = 9;

/// Two sweeps and the triangles on this context, which rank 0 checks.
pub fn sweeps_are_gauss_seidel(context: &Context) {
    let surfaces = [
        sphere(1),
        sphere(6),
        scrambled(&sphere(5), 3),
        plane([7, 5], [true; 2]),
        plane([6, 1], [false, true]),
    ];
    let usual = Schedule::default();
    let schedules = [
        usual.task(4).tile(8),
        usual.checking(true),
        usual.redundant_depth(1),
        usual.wavefront(3),
        usual,
    ];
    for (surface, schedule) in surfaces.iter().flat_map(|it| schedules.map(|each| (it, each))) {
        context.set_schedule(schedule);
        let mesh = mesh_on(context, surface, LAYERS);
        let (mut x, b) = (noise::<W3, f64>(&mesh, 1), noise::<W3, f64>(&mesh, 2));
        let ([mut ranks, mut y], mut rows) = (<[Field<W3>; 2]>::zeros(&mesh), Field::zeros(&mesh));
        let start = x.gather();
        list_neighbours(&mut rows, &b).run();
        let mut cells = 0.0;
        for (rank, &colour) in (1..).zip(mesh.colours()) {
            mark(&mut ranks, f64::from(rank), colour).run();
            cells += relax(&mut x, &b, colour).run();
        }
        assert_eq!(cells, mesh.cells() as f64);
        invoke! {
            for &colour in mesh.colours() {
                relax(&mut x, &b, colour);
            }
            triangles(&mut y, &x);
        }
        let gathered = [start, b.gather(), ranks.gather(), x.gather(), y.gather()];
        let (Some(rows), [Some(mut plain), Some(b), Some(ranks), Some(x), Some(y)]) =
            (rows.gather(), gathered)
        else {
            continue;
        };
        let rank = |column: usize| ranks[LAYERS * column] as usize;
        let mut order = Vec::from_iter(0..rows.len());
        order.sort_by_key(|&column| rank(column));
        for &column in order.iter().chain(&order) {
            let (others, mut below) = (rows[column].map(|other| other as usize), 0.0);
            assert!(others.iter().all(|&other| other == column || rank(other) != rank(column)));
            for k in 0..LAYERS {
                let add = |total, other: &usize| total + plain[LAYERS * other + k];
                below = (others.iter().fold(b[LAYERS * column + k], add) / 8.0 + below) / 2.0;
                plain[LAYERS * column + k] = below;
            }
        }
        assert_eq!(x, plain, "{mesh:?}");
        for (cell, &found) in y.iter().enumerate() {
            let (column, k) = (cell / LAYERS, cell % LAYERS);
            let [_, east, _, north] = rows[column].map(|other| other as usize);
            let earlier = if rank(east) < rank(column) { x[LAYERS * east + k] } else { 0.0 };
            let later = if rank(north) > rank(column) { x[LAYERS * north + k] } else { 0.0 };
            assert_eq!(found, earlier - later);
        }
    }
}

#[test]
fn a_sweep_by_colours_is_gauss_seidel_on_any_threads() {
    for threads in [1, 3] {
        let context = Context::serial();
        context.set_threads(threads).unwrap();
        sweeps_are_gauss_seidel(&context);
    }
}

#[test]
fn nearly_all_columns_are_red_or_black() {
    for (surface, most_others) in [(plane([8, 6], [true; 2]), 0.0), (sphere(32), 0.04)] {
        let mesh = mesh(&surface, 1);
        let mut marks = Field::zeros(&mesh);
        invoke! {
            mark(&mut marks, 1.0, Colour::RED);
            mark(&mut marks, 1.0, Colour::BLACK);
            let count = sum(&marks);
        }
        assert!(1.0 - count / mesh.columns() as f64 <= most_others, "{count}");
    }
}

/// Each datum in turn becomes a mean of itself, the datum before it, and the neighbours' last.
#[kernel(colour)]
fn relax_data(x: InPlace<Many<W3>>, colour: Colour) {
    for i in 0..x.count() {
        for k in x.layers() {
            let [w, e, s, n] = Face::SIDES.map(|side| x[side][x.count() - 1][k]);
            x[i][k] = 0.125 * (x[i][k] + x[i.saturating_sub(1)][k - 1]) + 0.125 * (w + e + s + n);
        }
    }
}

#[test]
fn several_data_can_be_relaxed_in_place() {
    for surface in [scrambled(&sphere(3), 5), plane([3, 1], [false, true])] {
        let (mesh, layers) = (mesh(&surface, 11), 11);
        let (mut x, mut ranks) =
            (Field::<Many<W3>>::with_count(&mesh, 3).unwrap(), Field::zeros(&mesh));
        x.fill(|it| ((7 * it.column + 3 * it.datum + it.k * it.k) % 13) as f64 / 13.0);
        let mut list = x.gather().unwrap();
        for (rank, &colour) in mesh.colours().iter().enumerate() {
            relax_data(&mut x, colour).run();
            give_rank(&mut ranks, rank as f64, colour).run();
        }
        let (ranks, mut columns) = (ranks.gather().unwrap(), Vec::from_iter(0..surface.columns()));
        columns.sort_by_key(|&column| ranks[column] as usize);
        for (column, i, k) in columns
            .into_iter()
            .flat_map(|it| (0..3 * layers).map(move |n| (it, n / layers, n % layers)))
        {
            let at = |column: usize, i: usize, k: usize| (3 * column + i) * layers + k;
            let beside =
                |side| list[at(surface.across(column, side).map_or(column, |it| it.0), 2, k)];
            let below = if k > 0 { list[at(column, i.saturating_sub(1), k - 1)] } else { 0.0 };
            list[at(column, i, k)] =
                0.125 * (list[at(column, i, k)] + below + (0..4).map(beside).sum::<f64>());
        }
        assert!(x.gather().unwrap().iter().zip(&list).all(|(a, b)| (a - b).abs() < 1e-14));
    }
}

#[kernel(colour)]
fn give_rank(x: Write<PerColumn>, value: f64, colour: Colour) {
    *x = value;
}
