//! Checks that must hold on any ranks and threads. Each compares a context with one plain serial
//! loop. They run here on threads, and in `ranks.rs` under `mpirun`.

use crate::common::*;
use pilaster::prelude::*;
use pilaster::{Colouring, Schedule};

pub type Check = fn(&Context);

macro_rules! checks {
    ($($name:ident),*) => {
        #[cfg(feature = "mpi")]
        pub const CHECKS: &[Check] = &[$($name),*];

        mod on_threads {
            $(#[test]
            fn $name() {
                super::on_one_two_and_five_threads(super::$name);
            })*
        }
    };
}
checks!(
    stale_halos_are_never_used,
    exchanges_happen_exactly_when_needed,
    a_coloured_loop_sees_its_own_columns_data,
    transfers_between_grids_stay_within_the_halos,
    a_parents_faces_arrive_before_they_are_read,
    ranks_may_differ_in_threads_and_schedule,
    an_output_that_is_lent_or_partly_written_keeps_its_halo_honest,
    single_layer_and_full_fields_share_an_invoke,
    fused_loops_equal_unfused_ones,
    sums_are_exact_and_count_each_unknown_once,
    random_programs_give_the_serial_bits_under_any_schedule
);

fn on_one_two_and_five_threads(check: Check) {
    for threads in [1, 2, 5] {
        let context = Context::serial();
        context.set_threads(threads).unwrap();
        check(&context);
    }
}

/// Runs a program in this context, with tasks small enough for threads to share, and plainly.
#[track_caller]
fn assert_as_serial(
    context: &Context,
    schedule: Schedule,
    surface: &Surface,
    layers: usize,
    program: impl Fn(&Mesh) -> Vec<u64>,
) {
    let serial = Context::serial();
    serial.set_schedule(Schedule::plain());
    let ours = context.with_schedule(schedule, || program(&mesh_on(context, surface, layers)));
    assert_eq!(
        ours,
        program(&mesh_on(&serial, surface, layers)),
        "{context:?}, {schedule:?}, {} columns",
        surface.columns()
    );
}

fn small_tasks() -> Schedule {
    Schedule::default().task(2).tile(3)
}

#[kernel]
fn spread<S: Space>(y: Inc<S>, p: Read<W3>) {
    for dof in y.dofs() {
        for k in p.layers() {
            y[dof][k] += p[k] * (1.0 + 0.1 * dof.0 as f64);
        }
    }
}

#[kernel]
fn collect<S: Space>(p: Write<W3>, x: Read<S>) {
    for k in p.layers() {
        p[k] = x.dofs().fold(Pack::ZERO, |sum, dof| 0.7 * sum + x[dof][k]);
    }
}

#[kernel]
fn overwrite(y: Write<W2>, p: Read<W3>) {
    for k in p.layers() {
        for face in Face::ALL {
            y[face][k] = p[k];
        }
    }
}

#[kernel]
fn amplify(y: ReadInc<W2>, p: Read<W3>) {
    for k in p.layers() {
        for face in Face::SIDES {
            y[face][k] += 0.3 * p[k] * y[face.opposite()][k];
        }
    }
}

#[kernel]
fn blur<const N: usize>(y: Write<W3>, x: Cross<W3, f64, N>) {
    for k in y.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| x[(side, N)][k]);
        y[k] = 0.3 * w + 0.2 * e + 0.25 * s + 0.1 * n + 0.15 * x[k + 1];
    }
}

#[kernel]
fn smear<const N: usize>(y: ReadWrite<W3>, x: Region<W2, f64, N>) {
    for i in 0..x.count() {
        for k in y.layers() {
            y[k] = 0.8 * y[k] + 0.1 * x[i][Face::North][k];
        }
    }
}

#[kernel(edges)]
fn jump(y: ReadWrite<W2H>, p: Both<W3>, u: Both<W2>) {
    for k in y.layers() {
        y[k] = 0.5 * y[k] + p[Bank::Behind][k] - p[Bank::Ahead][k]
            + 0.3 * u[Bank::Ahead][Face::East][k];
    }
}

#[kernel]
fn restrict(coarse: Write<W3>, fine: Children<W2>) {
    for k in coarse.layers() {
        coarse[k] = fine[0][Face::West][k]
            + 2.0 * fine[1][Face::East][k]
            + 3.0 * fine[2][Face::South][k]
            + fine[3][Face::Top][k];
    }
}

#[kernel]
fn prolong(fine: Inc<W2>, coarse: Parent<W3>) {
    for k in fine.layers() {
        for face in Face::ALL {
            fine[face][k] += coarse[k];
        }
    }
}

/// The checking mode fills every value that is not valid with NaN, and refuses a NaN in a result.
fn stale_halos_are_never_used(context: &Context) {
    assert_as_serial(context, small_tasks().checking(true), &sphere(4), 3, |mesh| {
        let ([mut u, mut v], [mut p, mut q]) =
            (<[Field<W2>; 2]>::zeros(mesh), <[Field<W3>; 2]>::zeros(mesh));
        let (given, mut w) = (noise::<W2, f64>(mesh, 1), Field::<W0>::zeros(mesh));
        invoke! {
            copy(&mut u, &given);
            scaled(&mut v, 2.0, &u);
            collect(&mut p, &v);
            spread(&mut u, &p);
            axpy(&mut v, 0.5, &u);
            spread(&mut w, &p);
            smear::<1>(&mut q, &v);
            collect(&mut p, &w);
            let total = dot(&u, &v);
        }
        vec![u.checksum(), v.checksum(), p.checksum(), q.checksum(), total.to_bits()]
    });
}

fn exchanges_happen_exactly_when_needed(context: &Context) {
    type Use = fn(&mut Field<W3>, &mut Field<W2>, &mut Field<W3>, usize);
    // Each use of p or u, and the halo depth that it needs beyond its loop's; `None` for no need.
    // Depth 0 of u is its annexed unknowns, and a loop that increments u runs to depth 1 at least.
    type Needs = fn(usize) -> (Option<usize>, Option<usize>);
    let uses: [(&str, Use, Needs); 9] = [
        (
            "write",
            |p, u, _, d| invoke! { set(p, 1.0).into_halo(d); set(u, 1.0).into_halo(d); },
            |_| (None, None),
        ),
        (
            "update unknowns",
            |p, u, _, d| invoke! { scale(p, 2.0).into_halo(d); scale(u, 2.0).into_halo(d); },
            |d| (Some(d), (d > 0).then_some(d)),
        ),
        ("read shared", |_, u, y, d| collect(y, u).into_halo(d).run(), |d| (None, Some(d))),
        ("increment", |p, u, _, d| spread(u, p).into_halo(d).run(), |d| (Some(d.max(1)), None)),
        (
            "write shared",
            |p, u, _, d| overwrite(u, p).into_halo(d).run(),
            |d| (Some(d.max(1)), None),
        ),
        (
            "read-increment",
            |p, u, _, d| amplify(u, p).into_halo(d).run(),
            |d| (Some(d.max(1)), Some(d.max(1))),
        ),
        ("cross 1", |p, _, y, d| blur::<1>(y, p).into_halo(d).run(), |d| (Some(d + 1), None)),
        ("cross 2", |p, _, y, d| blur::<2>(y, p).into_halo(d).run(), |d| (Some(d + 2), None)),
        (
            "region of shared",
            |_, u, y, d| smear::<2>(y, u).into_halo(d).run(),
            |d| (None, Some(d + 2)),
        ),
    ];
    let serial = Context::serial();
    let meshes = [context, &serial].map(|context| mesh_on(context, &sphere(8), 2));
    let partition = Mesh::builder().halo_depth(4).partition(&sphere(8), context.ranks()).unwrap();
    for ((name, run, needs), depth, valid) in
        uses.into_iter().flat_map(|each| (0..15).map(move |i| (each, i / 5, i % 5)))
    {
        let [ours, plain] = meshes.each_ref().map(|mesh| {
            let (mut p, mut u, mut y) =
                (Field::zeros(mesh), Field::zeros(mesh), Field::zeros(mesh));
            invoke! {
                copy(&mut p, &noise(mesh, 1)).into_halo(valid);
                copy(&mut u, &noise(mesh, 2)).into_halo(valid);
            }
            mesh.context().take_counters();
            let exchanges = mesh.context().record_exchanges(|| run(&mut p, &mut u, &mut y, depth));
            (exchanges, mesh.context().take_counters(), [p.checksum(), u.checksum(), y.checksum()])
        });
        let (of_p, of_u) = needs(depth);
        let expected = usize::from(
            of_p.is_some_and(|needed| needed > valid)
                || of_u.is_some_and(|needed| needed > valid || valid == 0),
        );
        let what = format!("{name} to depth {depth}, valid to {valid}");
        assert_eq!((ours.0.len(), ours.2), (expected, plain.2), "{what}");
        assert_eq!(
            ours.1.exchanges as usize,
            if context.ranks() > 1 { expected } else { 0 },
            "{what}"
        );
        // What the ranks sent is what the partition alone predicts.
        let predicted = ours
            .0
            .iter()
            .flat_map(|exchange| partition.traffic(exchange))
            .fold((0, 0), |all, one| (all.0 + one.0, all.1 + one.1));
        assert_eq!(
            [ours.1.messages, ours.1.bytes_sent].map(|count| context.sum_over_ranks(count)),
            [predicted.0 as u64, predicted.1 as u64],
            "{what}"
        );
    }
}

#[kernel]
fn number_columns(
    number: Write<PerColumn, i32>,
    matrix: Write<PerColumn, [[i32; 4]; 4]>,
    column: Column,
) {
    *number = column.number() as i32;
    *matrix =
        std::array::from_fn(|i| std::array::from_fn(|j| (*number * (i + 2 * j + 1) as i32) % 17));
}

#[kernel]
fn add_products(
    y: Inc<TraceH, i32>,
    number: Cross<PerColumn, i32>,
    matrix: Read<PerColumn, [[i32; 4]; 4]>,
) {
    for face in Face::SIDES {
        let product: i32 = Face::SIDES.iter().map(|&side| matrix[face][side] * number[side]).sum();
        for k in y.layers() {
            y[face][k] += product * k.number::<i32>();
        }
    }
}

fn a_coloured_loop_sees_its_own_columns_data(context: &Context) {
    let surface = plane([7, 6], [true; 2]);
    let around =
        |c: usize| [c / 7 * 7 + (c + 6) % 7, c / 7 * 7 + (c + 1) % 7, (c + 35) % 42, (c + 7) % 42];
    let product = |c: usize, i: usize| {
        (0..4).map(|j| (c * (i + 2 * j + 1) % 17 * around(c)[j]) as i32).sum::<i32>()
    };
    let expected: Vec<i32> = (0..42 * 4)
        .flat_map(|i| [0, product(i / 4, i % 4) + product(around(i / 4)[i % 4], (i % 4) ^ 1)])
        .collect();
    let program = |mesh: &Mesh| {
        let (mut y, mut number, mut matrix) =
            (Field::zeros(mesh), Field::zeros(mesh), Field::zeros(mesh));
        invoke! {
            number_columns(&mut number, &mut matrix);
            add_products(&mut y, &number, &matrix);
        }
        y
    };
    for colouring in [Colouring::Tiles, Colouring::Columns, Colouring::Serial] {
        let schedule = small_tasks().colouring(colouring);
        let values =
            context.with_schedule(schedule, || program(&mesh_on(context, &surface, 2)).gather());
        assert!(values.is_none_or(|values| values == expected));
        assert_as_serial(context, schedule, &sphere(5), 2, |mesh| vec![program(mesh).checksum()]);
    }
}

/// C2 has fewer columns than some jobs have ranks at its own coarser level.
fn transfers_between_grids_stay_within_the_halos(context: &Context) {
    for schedule in [small_tasks(), small_tasks().redundant_depth(4).checking(true)] {
        assert_as_serial(context, schedule, &sphere(8), 3, |finest| {
            let transfer = |(fine, coarse): (&Mesh, &Mesh)| {
                let (mut u, mut p) = (noise::<W2, f64>(fine, 1), Field::zeros(coarse));
                invoke! {
                    restrict(&mut p, &u).into_halo(1);
                    prolong(&mut u, &p);
                }
                [u.checksum(), p.checksum()]
            };
            finest.hierarchy().zip(finest.hierarchy().skip(1)).flat_map(transfer).collect()
        });
    }
}

#[kernel]
fn from_parent(fine: Write<W3>, coarse: Parent<W2H>) {
    for k in fine.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| coarse[side][k]);
        fine[k] = w + e + s + n;
    }
}

fn a_parents_faces_arrive_before_they_are_read(context: &Context) {
    assert_as_serial(context, small_tasks(), &sphere(16), 3, |mesh| {
        let (mut u, mut p) = (noise::<W2H, f64>(mesh.coarser().unwrap(), 1), Field::zeros(mesh));
        invoke! { scale(&mut u, 2.0); from_parent(&mut p, &u); }
        vec![p.checksum()]
    });
}

#[kernel]
fn above(y: Write<W3>, x: Read<W3>, a: Cross<W3>) {
    for k in y.layers() {
        y[k] = x[k + 1] + a[Face::East][k];
    }
}

fn ranks_may_differ_in_threads_and_schedule(context: &Context) {
    let (threads, odd) = (context.threads(), context.rank() % 2);
    context.set_threads(threads + odd).unwrap();
    let uneven = small_tasks().checking(odd == 1).fusion(odd == 0).redundant_depth(odd);
    for schedule in [small_tasks(), uneven] {
        assert_as_serial(context, schedule, &sphere(8), 3, |mesh| {
            let [mut x, mut y, a, b] = [1, 2, 3, 4].map(|seed| noise::<W3, f64>(mesh, seed));
            invoke! { blur::<1>(&mut x, &b); above(&mut y, &x, &a); }
            vec![y.checksum()]
        });
    }
    context.set_threads(threads).unwrap();
}

fn bump(value: &mut f64) -> f64 {
    *value += 1.0;
    *value
}

#[kernel]
fn lend(y: Inc<TraceH>, added: Inc<PerColumn>, written: Write<PerColumn>) {
    let now = bump(added) + bump(written);
    for face in Face::SIDES {
        y[face][0] += now;
    }
}

#[kernel]
fn write_the_ground(y: Write<W3>) {
    y[0] = 1.0;
}

fn an_output_that_is_lent_or_partly_written_keeps_its_halo_honest(context: &Context) {
    assert_as_serial(context, small_tasks(), &sphere(8), 2, |mesh| {
        let (mut y, [mut a, mut b]) = (Field::zeros(mesh), [1, 2].map(|seed| noise(mesh, seed)));
        let [mut p, mut q] = [3, 4].map(|seed| noise::<W3, f64>(mesh, seed));
        invoke! {
            lend(&mut y, &mut a, &mut b);
            write_the_ground(&mut p).into_halo(1);
            blur::<1>(&mut q, &p);
        }
        vec![y.checksum(), q.checksum()]
    });
}

fn single_layer_and_full_fields_share_an_invoke(context: &Context) {
    let mesh = mesh_on(context, &sphere(2), 11);
    let (mut flat, mut full) = (Field::<PerColumn>::zeros(&mesh), Field::<Wtheta>::zeros(&mesh));
    invoke! {
        set(&mut flat, 1.0);
        set(&mut full, 1.0);
        let first = sum(&flat);
        let second = sum(&full);
        shift(&mut full, 1.0);
        shift(&mut flat, 2.0);
        let third = sum(&full);
        let fourth = sum(&flat);
    }
    assert_eq!([first, second, third, fourth], [24.0, 288.0, 576.0, 72.0]);
}

fn fused_loops_equal_unfused_ones(context: &Context) {
    assert_as_serial(context, small_tasks(), &sphere(6), 2, |mesh| {
        let ([mut p, mut q], mut u) =
            ([1, 2].map(|seed| noise::<W3, f64>(mesh, seed)), noise::<W2, f64>(mesh, 3));
        invoke! {
            // A write, then a stencil read; that read, then a write.
            scale(&mut p, 1.5);
            blur::<1>(&mut q, &p);
            axpy(&mut p, 2.0, &q);
            // A write, then an increment; that increment, then a read.
            scale(&mut u, 0.5);
            spread(&mut u, &p);
            collect(&mut q, &u);
            // A sum, then its use.
            let total = dot(&q, &q);
            scale(&mut p, 1.0 / total);
            // An argument that is worked out from an earlier result.
            shift(&mut q, max(&p).run());
        }
        let expected = {
            let mut q = Field::zeros(mesh);
            collect(&mut q, &u).run();
            shift(&mut q, max(&p).run()).run();
            q.checksum()
        };
        assert_eq!(q.checksum(), expected);
        vec![p.checksum(), q.checksum(), u.checksum()]
    });
}

/// On C1, so that some ranks have no columns.
fn sums_are_exact_and_count_each_unknown_once(context: &Context) {
    fn ones<S: Space>(mesh: &Mesh) -> f64 {
        let mut x = Field::<S>::zeros(mesh);
        invoke! {
            set(&mut x, 1.0).into_halo(2);
            let total = sum(&x).into_halo(2);
        }
        total
    }
    fn spiky<S: Space>(mesh: &Mesh) -> f64 {
        let mut x = Field::<S>::zeros(mesh);
        let values: Vec<f64> = (0..mesh.columns() * x.values_per_column())
            .map(|i| [1e16, 1.0, -1e16][i % 3])
            .collect();
        x.scatter(&values).unwrap();
        sum(&x).run()
    }
    for n in [1, 6] {
        let (mesh, columns) = (mesh_on(context, &sphere(n), 1), (6 * n * n) as f64);
        let (edges, nodes) = (2.0 * columns, columns + 2.0);
        assert_eq!(
            [ones::<W3>(&mesh), ones::<W2>(&mesh), ones::<W1>(&mesh), ones::<W0>(&mesh)],
            [columns, edges + 2.0 * columns, 2.0 * edges + nodes, 2.0 * nodes]
        );
        assert_eq!(spiky::<W3>(&mesh), columns / 3.0);
        assert_as_serial(context, small_tasks(), &sphere(n), 10, |mesh| {
            vec![spiky::<W3>(mesh).to_bits(), spiky::<W2>(mesh).to_bits()]
        });
    }
}

fn random_programs_give_the_serial_bits_under_any_schedule(context: &Context) {
    let surfaces = [
        sphere(1),
        sphere(8),
        scrambled(&sphere(7), 2),
        plane([20, 14], [true; 2]),
        plane([9, 1], [true; 2]),
        scrambled(&plane([12, 6], [false; 2]), 3),
    ];
    for seed in 0..36 {
        let mut random = fastrand::Rng::with_seed(seed);
        let colouring =
            [Colouring::Tiles, Colouring::Columns, Colouring::Serial][random.usize(0..3)];
        let schedule = Schedule::default()
            .tile(random.usize(1..20))
            .task(random.usize(1..9))
            .colouring(colouring);
        let schedule = schedule
            .fusion(random.u8(0..4) > 0)
            .overlap(random.u8(0..4) > 0)
            .redundant_depth(random.usize(0..6) / 2);
        assert_as_serial(
            context,
            schedule,
            &surfaces[seed as usize % 6],
            random.usize(1..12),
            |mesh| {
                let mut random = fastrand::Rng::with_seed(seed);
                let ([mut p, mut q], [mut u, mut v]) = (
                    [1, 2].map(|seed| noise::<W3, f64>(mesh, seed)),
                    [3, 4].map(|seed| noise::<W2, f64>(mesh, seed)),
                );
                let (mut sides, mut w0, mut w1) = (
                    noise::<W2H, f64>(mesh, 5),
                    noise::<W0<1>, f64>(mesh, 6),
                    noise::<W1<2, 0>, f64>(mesh, 7),
                );
                let mut bits = Vec::new();
                for _ in 0..12 {
                    if random.bool() {
                        std::mem::swap(&mut p, &mut q);
                    } else {
                        std::mem::swap(&mut u, &mut v);
                    }
                    match random.u8(0..7) {
                        0 => {
                            invoke! { axpby(&mut u, 0.3, &v, 0.6); spread(&mut u, &p); blur::<1>(&mut q, &p); }
                        }
                        1 => {
                            invoke! { blur::<2>(&mut q, &p); scale(&mut q, 0.9); smear::<1>(&mut q, &u); }
                        }
                        2 => {
                            invoke! { jump(&mut sides, &p, &u); scale(&mut sides, 0.7); collect(&mut q, &sides); }
                        }
                        3 => {
                            invoke! { scale(&mut w0, 0.1); spread(&mut w0, &p); spread(&mut w1, &p); collect(&mut p, &w0); }
                        }
                        4 => {
                            invoke! { collect(&mut q, &w1); overwrite(&mut v, &q); amplify(&mut u, &p); }
                        }
                        5 => {
                            invoke! { smear::<2>(&mut p, &v); axpy(&mut q, 0.2, &p); scale(&mut sides, 0.5); spread(&mut sides, &q); }
                        }
                        _ => {
                            invoke! { spread(&mut v, &q); let a = dot(&u, &v); let b = min(&p); let c = sum(&w1); }
                            bits.extend([a, b, c].map(f64::to_bits));
                        }
                    }
                }
                [
                    bits,
                    vec![
                        p.checksum(),
                        q.checksum(),
                        u.checksum(),
                        v.checksum(),
                        sides.checksum(),
                        w0.checksum(),
                        w1.checksum(),
                    ],
                ]
                .concat()
            },
        );
    }
}
