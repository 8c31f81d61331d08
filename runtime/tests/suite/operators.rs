//! Stored operators, built-ins, stencils, and the author's tools.

use crate::common::*;
use pilaster::matrices::*;
use pilaster::prelude::*;
use pilaster::space::Unshared;
use pilaster::testing::OneColumn;

#[test]
fn a_rectangular_matrix_and_its_transpose_are_adjoint() {
    let mesh = mesh(&scrambled(&sphere(3), 1), 8);
    let (a, x, y) =
        (noise::<CellMatrix<W3<1>, W2<1>>, f64>(&mesh, 1), noise(&mesh, 2), noise(&mesh, 3));
    let (mut ax, mut aty) = (Field::zeros(&mesh), Field::zeros(&mesh));
    invoke! {
        matrix_vector(&mut ax, &a, &x);
        transposed_matrix_vector(&mut aty, &a, &y);
        let left = dot(&ax, &y);
        let right = dot(&x, &aty);
    }
    assert!(left.abs() > 1.0 && (left / right - 1.0).abs() < 1e-12, "{left}, {right}");
}

#[kernel]
fn dominate<S: Space>(a: Inc<CellMatrix<S, S>>) {
    for dof in (0..S::ELEMENT.dofs()).map(Dof) {
        for k in a.layers() {
            a[(dof, dof)][k] += S::ELEMENT.dofs() as f64 + 1.0;
        }
    }
}

fn check_banded<S: Unshared, const R: usize>(layers: usize) {
    let mesh = mesh(&sphere(1), layers);
    let (mut cells, x) = (noise::<CellMatrix<S, S>, f64>(&mesh, 1), noise::<S, f64>(&mesh, 2));
    let ([mut by_cells, mut by_band], mut band) =
        (<[Field<S>; 2]>::zeros(&mesh), Field::<Banded<S, S, R>>::zeros(&mesh));
    invoke! {
        dominate(&mut cells);
        add_to_banded(&mut band, &cells);
        matrix_vector(&mut by_cells, &cells, &x);
        banded_vector(&mut by_band, &band, &x);
        axpy(&mut by_cells, -1.0, &by_band);
        let product_error = max_abs(&by_cells);
        axpy(&mut band, 0.01, &noise::<Banded<S, S, R>, f64>(&mesh, 3));
        set(&mut by_band, 0.0);
        banded_vector(&mut by_band, &band, &x);
        factorise_banded(&mut band);
        solve_banded(&mut by_band, &band);
        axpy(&mut by_band, -1.0, &x);
        let solve_error = max_abs(&by_band);
    }
    assert!(
        product_error < 1e-13 && solve_error < 1e-13,
        "{layers} layers: {product_error:e}, {solve_error:e}"
    );
}

#[test]
fn a_banded_matrix_applies_as_its_cells_do_and_its_solve_undoes_it() {
    for layers in [1, 2, 7, 8] {
        check_banded::<W3, 2>(layers);
        check_banded::<Wtheta<1>, 1>(layers);
    }
}

#[test]
fn inverting_a_cell_matrix_undoes_it() {
    let mesh = mesh(&sphere(1), 3);
    let (mut a, x) = (noise::<CellMatrix<W3<1>, W3<1>>, f64>(&mesh, 1), noise(&mesh, 2));
    let [mut y, mut back] = <[Field<W3<1>>; 2]>::zeros(&mesh);
    invoke! {
        dominate(&mut a);
        matrix_vector(&mut y, &a, &x);
        invert_cells(&mut a);
        matrix_vector(&mut back, &a, &y);
        axpy(&mut back, -1.0, &x);
        let error = max_abs(&back);
    }
    assert!(error < 1e-14);
}

#[test]
fn each_built_in_computes_its_formula() {
    let column = OneColumn::new(3);
    let [x, w] =
        [[1.0, -2.0, 4.0], [2.0, 4.0, -8.0]].map(|values| column.field::<W3, f64>(&values));
    macro_rules! gives {
        ($($call:ident($($argument:expr),*) => $expected:expr;)*) => {$(
            let mut y = column.field::<W3, f64>(&[4.0, 1.0, 16.0]);
            $call(&mut y, $($argument),*).run();
            assert_eq!(column.values(&y), $expected.map(f64::from), stringify!($call));
        )*};
    }
    gives! {
        set(2.0) => [2, 2, 2]; copy(&x) => [1, -2, 4]; scale(2.0) => [8, 2, 32]; shift(1.0) => [5, 2, 17];
        scaled(3.0, &x) => [3, -6, 12]; axpy(2.0, &x) => [6, -3, 24]; aypx(2.0, &x) => [9, 0, 36];
        axpby(2.0, &x, 3.0) => [14, -1, 56]; combine(2.0, &x, 3.0, &w) => [8, 8, -16];
        add(&x, &w) => [3, 2, -4]; subtract(&x, &w) => [-1, -6, 12]; multiply(&x, &w) => [2, -8, -32];
        multiply_by(&x) => [4, -2, 64]; divide(&w, &x) => [2, -2, -2]; divide_by(&x) => [4.0, -0.5, 4.0];
        reciprocal(16.0) => [4, 16, 1]; power(0.5) => [2, 1, 4]; sign(-3.0, &x) => [3, -3, 3];
        at_least(2.0) => [4, 2, 16]; at_most(2.0) => [2, 1, 2];
    }
    assert_eq!(
        [dot(&x, &w).run(), sum(&x).run(), min(&x).run(), max(&w).run(), max_abs(&w).run()],
        [-38.0, 3.0, -2.0, 4.0, 8.0]
    );
    let mut whole = column.zeros::<W3, i32>();
    invoke! {
        convert(&mut whole, &column.field::<W3, f32>(&[1.9, -1.9, 2e9]));
        at_least(&mut whole, -5);
        let total = sum(&[whole.clone(), whole.clone()]);
        let least = min(&whole);
    }
    assert_eq!((total, least), (4e9, -1.0));
    let mut nan = Field::<W3>::zeros(column.mesh());
    nan.scatter(&[1.0, f64::NAN, 2.0]).unwrap();
    assert!(
        [min(&nan).run(), max(&nan).run(), sum(&nan).run()].iter().all(|result| result.is_nan())
    );
}

#[test]
fn random_fields_are_uniform_and_follow_their_seed() {
    let mesh = mesh(&sphere(8), 10);
    let [a, again, other] = [1, 1, 2].map(|seed| {
        let mut x = Field::<Trace>::zeros(&mesh);
        randomise(&mut x, seed).run();
        x
    });
    let count = 384.0 * 31.0;
    assert!(a.checksum() == again.checksum() && min(&a).run() >= 0.0 && max(&a).run() < 1.0);
    assert!(
        (dot(&a, &a).run() / count - 1.0 / 3.0).abs() < 0.01
            && (dot(&a, &other).run() / count - 0.25).abs() < 0.01
    );
}

/// For each side, the arm's length and the column three steps along it; then the two regions' sizes.
#[kernel]
fn reach(
    found: Write<PerColumn, [[u32; 2]; 5]>,
    cross: Cross<W3, f64, 3>,
    near: Region<W3>,
    far: Region<W3, f64, 2>,
) {
    let [w, e, s, n] =
        Face::SIDES.map(|side| [cross.arm(side) as u32, cross.column(side, 3).number() as u32]);
    *found = [w, e, s, n, [near.count() as u32, far.count() as u32]];
}

fn reaches(surface: &Surface) -> Vec<[[u32; 2]; 5]> {
    let mesh = mesh(surface, 1);
    let (mut found, any) = (Field::zeros(&mesh), Field::zeros(&mesh));
    reach(&mut found, &any, &any, &any).run();
    found.gather().unwrap()
}

#[test]
fn stencils_stop_at_walls_and_run_straight_across_panels() {
    let channel = reaches(&plane([7, 5], [true, false]));
    assert_eq!(channel[8], [[3, 12], [3, 11], [1, 1], [3, 29], [9, 20]]);
    assert_eq!(channel[0][2..], [[0, 0], [3, 21], [6, 15]]);

    // On C3 an arm of three steps ends at the same place on the next panel: a quarter turn away.
    let surface = scrambled(&sphere(3), 5);
    let found = reaches(&surface);
    for (column, [arms @ .., _]) in found.iter().enumerate() {
        let ends = arms.map(|[_, end]| end as usize);
        assert!(
            found[ends[0]][..4].iter().any(|&[_, back]| back as usize == column)
                && arms.iter().all(|arm| arm[0] == 3)
        );
        let (centre, [w, e, s, n]) =
            (surface.chart(column).centre(), ends.map(|end| surface.chart(end).centre()));
        let turned = |a: Vec3, b: Vec3| {
            (a + b).norm() < 2.0
                && (0..3)
                    .any(|axis| [a, b].iter().all(|end| (end[axis] - centre[axis]).abs() < 1e-12))
        };
        assert!(turned(w, e) && turned(s, n));
    }
    assert_eq!(found.iter().filter(|found| found[4][0] == 8).count(), 24);
}

#[kernel]
fn forgetful(y: Write<Wtheta>) {
    for k in y.layers() {
        y[k] = 1.0;
    }
}

#[kernel]
fn root<T: Real>(y: Inc<W2, T>, x: Read<W3, T>) {
    for k in x.layers() {
        y[Face::Top][k] += x[k].sqrt();
    }
}

#[test]
fn the_checking_mode_names_the_kernel_the_field_and_the_column() {
    let column = OneColumn::new(4);
    assert_eq!(
        panic_message(|| forgetful(&mut column.zeros()).run()),
        "forgetful: `y` was left unwritten in column 0, at k = 4"
    );
    let mesh = mesh(&sphere(2), 2);
    mesh.context().set_schedule(mesh.context().schedule().checking(true));
    let mut x = Field::<W3, f32>::zeros(&mesh);
    x.scatter(&(0..48).map(|i| if i == 2 * 17 { -1.0 } else { 1.0 }).collect::<Vec<_>>()).unwrap();
    assert_eq!(
        panic_message(|| root(&mut Field::zeros(&mesh), &x).run()),
        "root: `y` is NaN in column 17, at k = 1"
    );
}

#[test]
fn the_explain_mode_gives_loops_colours_and_exchanges_with_reasons() {
    let mesh = mesh(&sphere(4), 2);
    let (mut u, mut p) = (Field::zeros(&mesh), Field::zeros(&mesh));
    set(&mut p, 1.0).run();
    let text = mesh.context().explain(|| {
        invoke! {
            set(&mut u, 0.0);
            crate::views::add_gradient(&mut u, &p);
            crate::views::divergence(&mut p, &u);
        }
    });
    let expected = [
        "exchange `p`: it is valid to annexed, and add_gradient reads it to halo 1",
        "2 loops fused",
        "colours and halo 1: columns share the unknowns of `y`",
        "must wait for add_gradient on other columns",
        "exchange `u`: it is valid to owned, and divergence reads it to annexed",
    ];
    assert!(expected.iter().all(|line| text.contains(line)), "{text}");
}

#[test]
fn a_stencil_wider_than_the_halo_says_what_to_do() {
    let mesh =
        Mesh::new(&Context::serial(), &sphere(2), &Levels::uniform(1, 1.0).unwrap()).unwrap();
    let (mut found, any) = (Field::zeros(&mesh), Field::zeros(&mesh));
    assert!(
        panic_message(|| reach(&mut found, &any, &any, &any).run())
            .contains("use `Mesh::builder().halo_depth(3)`")
    );
}
