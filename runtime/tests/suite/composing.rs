//! Groups, helpers, calls that compose, and named arguments.

use crate::common::*;
use pilaster::prelude::*;
use std::rc::Rc;

bundle! {
    pub struct Flow<T> {
        pub side: Field<W2H, T>,
        pub vertical: Field<W2V, T>,
    }
}

#[derive(Fields)]
struct Medium<T: Real> {
    flow: Flow<T>,
    density: Rc<Field<W3, T>>,
    unused: Field<W3, T>,
    tracers: [Field<W3, T>; 2],
    area: Field<PerColumn, T>,
    length: Field<PerEdge, T>,
    thickness: Profile<T>,
    rate: T,
    #[fields(skip)]
    _name: String,
}

fn medium<T: Real>(mesh: &Mesh) -> Medium<T> {
    Medium {
        flow: Flow { side: noise(mesh, 1), vertical: noise(mesh, 2) },
        density: Rc::new(noise(mesh, 3)),
        unused: noise(mesh, 4),
        tracers: [5, 6].map(|seed| noise(mesh, seed)),
        area: noise(mesh, 7),
        length: noise(mesh, 8),
        thickness: Profile::of_layers(mesh, |_, k| T::of(k as f64)),
        rate: T::of(0.25),
        _name: "air".into(),
    }
}

#[helper]
fn outflow<T: Real>(u: Cross<Flow<T>>, k: Layer) -> T {
    let [w, e, s, n] = Face::SIDES.map(|face| u.side[face][k]);
    w + e + s + n + u.vertical[k + 1] - u.vertical[k]
}

#[helper]
fn tendency<T: Real>(a: Cross<Medium<T>>, k: Layer) -> T {
    (a.rate * outflow(a.flow, k)) + (a.density[Face::East][k] * a.thickness[k] * a.area)
}

#[kernel]
fn by_group<T: Real>(y: Write<W3, T>, a: Cross<Medium<T>>) {
    for k in y.layers() {
        y[k] = tendency(a, k) - tendency(a, k - 1);
    }
}

#[kernel]
fn by_field<T: Real>(
    y: Write<W3, T>,
    side: Read<W2H, T>,
    vertical: Read<W2V, T>,
    density: Cross<W3, T>,
    area: Read<PerColumn, T>,
    thickness: PerLayer<T>,
) {
    for k in y.layers() {
        let [own, below] = [k + 0, k - 1].map(|k| {
            let [w, e, s, n] = Face::SIDES.map(|face| side[face][k]);
            (0.25 * (w + e + s + n + vertical[k + 1] - vertical[k]))
                + (density[Face::East][k] * thickness[k] * area)
        });
        y[k] = own - below;
    }
}

fn check_group<T: Real>() {
    let mesh = mesh(&sphere(2), 11);
    let (context, [mut y, mut z], a) = (mesh.context(), Vector::zeros(&mesh), medium::<T>(&mesh));
    context.take_counters();
    let explanation = context.explain(|| by_group(&mut y, &a).run());
    let moved = context.take_counters().bytes_moved;
    by_field(&mut z, &a.flow.side, &a.flow.vertical, &a.density, &a.area, &a.thickness).run();
    assert_eq!((y.gather(), moved), (z.gather(), context.take_counters().bytes_moved));
    let exchanged: Vec<_> = explanation
        .lines()
        .filter_map(|line| line.strip_prefix("exchange `")?.split('`').next())
        .collect();
    assert_eq!(exchanged, ["side", "density"], "{explanation}");
    assert!(!explanation.contains("a layer at a time"), "{explanation}");
}

#[test]
fn a_group_gives_what_its_fields_do_and_moves_only_those_that_are_used() {
    check_group::<f32>();
    check_group::<f64>();
}

#[kernel(edges)]
fn across(y: Write<Flow<f64>>, a: Both<Medium<f64>>, edge: Edge) {
    for k in y.side.layers() {
        let far = a.flow.side[Bank::Ahead][edge.face(Bank::Ahead)][k];
        y.side[k] = a.flow.side[k] + far + a.length * a.tracers[1][Bank::Behind][k];
    }
}

#[kernel(edges)]
fn across_by_field(y: Write<W2H>, length: Read<PerEdge>, tracer: Both<W3>) {
    for k in y.layers() {
        y[k] = length * tracer[Bank::Behind][k];
    }
}

#[test]
fn an_edge_sees_a_groups_fluxes_as_its_own_and_from_its_banks() {
    let mesh = mesh(&sphere(2), 3);
    let (mut y, mut z, a) = (Flow::zeros(&mesh), Field::zeros(&mesh), medium(&mesh));
    invoke! { across(&mut y, &a); across_by_field(&mut z, &a.length, &a.tracers[1]); }
    assert_eq!(y.side.gather(), z.gather());
}

fn opaque<A: Copy>(_: A) -> f64 {
    1.0
}

#[kernel]
fn hands_on(y: Write<W3>, a: Cross<Medium<f64>>) {
    y[0] = opaque(a);
}

#[test]
fn a_plain_function_may_use_every_member_and_all_must_be_on_the_mesh() {
    let mesh = mesh(&sphere(2), 1);
    let (mut y, mut a) = (Field::zeros(&mesh), medium(&mesh));
    assert!(mesh.context().explain(|| hands_on(&mut y, &a).run()).contains("exchange `unused`"));
    a.unused = Field::zeros(mesh.coarser().unwrap());
    assert!(panic_message(|| by_group(&mut y, &a).run()).contains("`unused` is on a mesh of 6"));
}

#[helper]
fn limited<T: Real>(value: T, [least, most]: [T; 2]) -> T {
    if value < least {
        return least;
    }
    if value > most { 1.0 } else { value }
}

#[helper]
fn accumulate<S: Columnar, T: Real>(y: Write<S, T>, x: Read<S, T>) {
    let mut total = 0.0;
    for k in x.extent() {
        total += limited(x[k], [-0.5, 0.5]);
        y[k] = total;
    }
}

#[helper]
fn by_number(x: Read<W3>, k: usize) -> f64 {
    x[k].max(0.0)
}

#[kernel]
fn with_helpers(y: Write<W3>, z: Write<W3>, x: Read<W3>) {
    accumulate(y, x);
    for k in z.layers() {
        z[k] = limited(x[k], [-0.5, 0.5]) + by_number(x, 1);
    }
}

#[test]
fn a_helper_branches_and_loops_as_a_kernel_does() {
    let mesh = mesh(&plane([1, 1], [false; 2]), 19);
    let ([mut y, mut z], x) = (Vector::zeros(&mesh), noise(&mesh, 1));
    with_helpers(&mut y, &mut z, &x).run();
    let (x, mut total) = (x.gather().unwrap(), 0.0);
    for (k, (y, z)) in y.gather().unwrap().into_iter().zip(z.gather().unwrap()).enumerate() {
        let limited = if x[k] > 0.5 { 1.0 } else { x[k].max(-0.5) };
        total += limited;
        assert_eq!([y, z], [total, limited + x[1].max(0.0)]);
    }
}

fn grow(y: &mut Field<W3>, times: usize, doubling: bool) -> impl Calls {
    calls! {
        for _ in 0..times {
            if doubling { scale(y, 2.0); } else { shift(y, 1.0); }
        }
    }
}

fn normalise(y: &mut Field<W3>) -> impl Calls<f64> {
    calls! {
        let total = sum(y);
        scale(y, 12.0 / total);
        shift(y, max(y).run());
        dot(y, y)
    }
}

#[kernel]
fn add_entry(y: Inc<W3>, table: &[f64]) {
    y[0] += table[0];
}

#[test]
fn calls_that_are_handed_back_fuse_with_their_callers() {
    let mesh = mesh(&sphere(1), 1);
    let (mut y, mut total) = (Field::zeros(&mesh), 0.0);
    let explanation = mesh.context().explain(|| {
        invoke! {
            set(&mut y, 1.0);
            grow(&mut y, 3, true);
            match total > 0.0 { true => set(&mut y, 0.0), false => grow(&mut y, 2, false) }
            let result = sum(&y);
        }
        total = result;
    });
    assert!(explanation.contains("7 loops fused") && total == 60.0, "{total}: {explanation}");
    invoke! {
        shift(&mut y, 5.0);
        let squares = normalise(&mut y);
        for entry in [1.0, 2.0] { add_entry(&mut y, &[entry]); }
    }
    assert_eq!([squares, max(&y).run()], [6.0 * 16.0, 7.0]);
}

#[test]
fn arguments_go_by_their_names_in_any_order() {
    fn combined(z: &mut Field<W3>, x: &Field<W3>, y: &Rc<Field<W3>>, a: f64) -> f64 {
        invoke! {
            combine(b = 10.0, y = &**y, a = a, x = x, z = z);
            add_entry(z, table = &[100.0]).into_halo(0);
            let greatest = max(x = z);
        }
        greatest
    }
    let [mut x, mut y, mut z] = <[Field<W3>; 3]>::zeros(&mesh(&sphere(1), 1));
    invoke! { set(&mut x, a = 1.0); set(&mut y, 2.0); }
    assert_eq!(combined(&mut z, &x, &Rc::new(y), 3.0), 123.0);
}

/// Spellings that come naturally from Fortran.
#[kernel]
fn natural<T: Real>(
    y: ReadWrite<W3, T>,
    u: Cross<W2, T>,
    x: Cross<W3, T>,
    pair: Read<Multi<W3, 2>, T>,
) {
    let own = u.centre();
    for k in y.layers() {
        y[k] = u.centre()[Face::East][k] - own[Face::East][k];
    }
    for k in 0..y.layer_count() {
        let [a, b] = pair[k];
        y[k] += (x[Face::East][k] - x[k]).max(0.0) + a + 2.0 * b;
    }
}

#[test]
fn natural_spellings_are_right() {
    let mesh = mesh(&plane([2, 1], [true; 2]), 1);
    let (mut y, mut x, mut pair) =
        (Field::<W3, f32>::zeros(&mesh), Field::zeros(&mesh), Field::zeros(&mesh));
    x.scatter(&[1.0, 4.0]).unwrap();
    pair.scatter(&[10.0, 100.0, 20.0, 200.0]).unwrap();
    natural(&mut y, &noise(&mesh, 1), &x, &pair).run();
    assert_eq!(y.gather().unwrap(), [213.0, 420.0]);
}
