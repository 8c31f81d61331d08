//! Finite element data at every order, against identities and exact integrals.

use crate::common::*;
use pilaster::fe::*;
use pilaster::prelude::*;

fn check_complex<const H: usize, const V: usize>() {
    for surface in [
        sphere(3),
        scrambled(&sphere(4), 7),
        scrambled(&plane([4, 3], [false; 2]), 8),
        plane([1, 2], [true; 2]),
    ] {
        for layers in [1, 7, 9] {
            let mesh = mesh(&surface, layers);
            let (scalar, vector) =
                (noise::<W0<H, V>, f64>(&mesh, 1), noise::<W1<H, V>, f64>(&mesh, 2));
            let (mut w1, mut w2, mut w3) =
                (Field::zeros(&mesh), Field::zeros(&mesh), Field::zeros(&mesh));
            let (gradient, curl, divergence) =
                (Derivative::gradient(), Derivative::curl(), Derivative::divergence());
            invoke! {
                differentiate(&mut w1, &scalar, &gradient);
                differentiate(&mut w2, &w1, &curl);
                let size_of_gradient = max_abs(&w1);
                let curl_of_gradient = max_abs(&w2);
                differentiate(&mut w2, &vector, &curl);
                differentiate(&mut w3, &w2, &divergence);
                let size_of_curl = max_abs(&w2);
                let divergence_of_curl = max_abs(&w3);
            }
            assert!(
                size_of_gradient > 0.5 && curl_of_gradient < 1e-14 * size_of_gradient,
                "orders {H}, {V} on {mesh:?}: {curl_of_gradient:e}"
            );
            assert!(
                size_of_curl > 0.5 && divergence_of_curl < 1e-14 * size_of_curl,
                "orders {H}, {V} on {mesh:?}: {divergence_of_curl:e}"
            );
        }
    }
}

#[test]
fn curl_grad_and_div_curl_vanish_at_every_order() {
    let checks = [
        [check_complex::<0, 0>, check_complex::<0, 1>, check_complex::<0, 2>],
        [check_complex::<1, 0>, check_complex::<1, 1>, check_complex::<1, 2>],
        [check_complex::<2, 0>, check_complex::<2, 1>, check_complex::<2, 2>],
    ];
    checks.into_iter().flatten().for_each(|check| check());
}

#[test]
fn every_space_has_the_dimension_that_its_definition_gives() {
    fn count<S: Space>() -> f64 {
        let mut x = Field::<S>::zeros(&mesh(&plane([3, 2], [false; 2]), 5));
        invoke! { set(&mut x, 1.0); let count = sum(&x); }
        count
    }
    // Orders 2 and 1: continuous and discontinuous functions along x, y and z, and the cells' faces.
    let (c, d, faces) = ([10.0, 7.0, 11.0], [9.0, 6.0, 10.0], [4.0, 3.0, 6.0]);
    let flux =
        |along: [f64; 3]| [along[0] * d[1] * d[2], d[0] * along[1] * d[2], d[0] * d[1] * along[2]];
    let ([x, y, z], [tx, ty, tz]) = (flux(c), flux(faces));
    assert_eq!(
        [count::<W0<2, 1>>(), count::<W3<2, 1>>(), count::<Wtheta<2, 1>>()],
        [770.0, 540.0, z]
    );
    assert_eq!(count::<W1<2, 1>>(), d[0] * c[1] * c[2] + c[0] * d[1] * c[2] + c[0] * c[1] * d[2]);
    assert_eq!(
        [count::<W2<2, 1>>(), count::<W2H<2, 1>>(), count::<W2V<2, 1>>()],
        [x + y + z, x + y, z]
    );
    assert_eq!(
        [count::<Trace<2, 1>>(), count::<TraceH<2, 1>>(), count::<TraceV<2, 1>>()],
        [tx + ty + tz, tx + ty, tz]
    );
    assert_eq!(
        [count::<Broken<W2<2, 1>>>(), count::<WChi<2, 1>>(), count::<Multi<W0<2, 1>, 3>>()],
        [30.0 * 75.0, 30.0 * 48.0, 2310.0]
    );
}

#[test]
fn gauss_rules_are_exact_to_their_degree() {
    for count in 1..=5 {
        let degree = 2 * count as i32 - 1;
        let integral: f64 = Points::gauss(count)
            .iter()
            .map(|point| point.weight * point.at[0].powi(degree) * point.at[2].powi(degree - 1))
            .sum();
        assert!(
            (integral * f64::from((degree + 1) * degree) - 1.0).abs() < 1e-14,
            "{count} points"
        );
    }
}

/// The largest difference between the factorised sums and the plain ones.
#[kernel]
fn against_plain_sums<S: Space, const N: usize>(
    fast: Inc<S>,
    plain: Inc<S>,
    x: Read<S>,
    basis: &Basis<S, N>,
    worst: Max,
) {
    let mut samples = Samples::new();
    for k in x.layers() {
        basis.evaluate(&mut samples, x, k);
        basis.integrate(fast, k, &samples);
        for (q, entry) in (0..samples.len()).flat_map(|q| (0..N).map(move |entry| (q, entry))) {
            let mut difference = samples[q][entry];
            for dof in x.dofs() {
                difference -= x[dof][k] * basis.of(dof)[q][entry];
                plain[dof][k] += samples[q][entry] * basis.of(dof)[q][entry];
            }
            worst.include(difference.abs());
        }
    }
}

#[test]
fn sum_factorisation_equals_the_plain_sums() {
    fn check<S: Space, const N: usize>(basis: Basis<S, N>) {
        let mesh = mesh(&sphere(1), 9);
        let ([mut fast, mut plain], x) = (<[Field<S>; 2]>::zeros(&mesh), noise(&mesh, 1));
        invoke! {
            let forward = against_plain_sums(&mut fast, &mut plain, &x, &basis);
            axpy(&mut fast, -1.0, &plain);
            let backward = max_abs(&fast);
            let size = max_abs(&plain);
        }
        assert!(forward < 1e-13 && backward < 1e-14 * size, "{forward:e}, {backward:e}");
    }
    check(Basis::<W1<2, 1>, 3>::curls(&Points::gauss_by_axis([5, 3, 2])));
    check(Basis::<W2<1, 2>, 1>::divergences(&Points::nodes_of::<Wtheta<2, 0>>(0)));
    check(Basis::<Trace<1>, 1>::values(&Points::gauss_on(Face::North, 3)));
}

/// The volume, the flux of x out of every cell, and the worst error in ∇x = I and in a Piola flux.
#[kernel]
fn measure(
    position: [Read<WChi<2>>; 3],
    column: Column,
    gradients: &Basis<WChi<2>, 3>,
    faces: &[Points; 6],
    volume: Sum,
    outflow: Sum,
    worst: Max,
) {
    let mut gradient = Samples::new();
    for k in column.layers() {
        for axis in 0..3 {
            gradients.evaluate(&mut gradient, position[axis], k);
            for (&reference, point) in gradient.iter().zip(gradients.points()) {
                let jacobian = column.jacobian(k, point);
                volume += point.weight * jacobian.determinant() / 3.0;
                worst.include(
                    (jacobian.covariant(reference)[axis] - 1.0).abs()
                        + jacobian.covariant(reference)[(axis + 1) % 3].abs(),
                );
            }
        }
        for (face, point) in Face::ALL
            .into_iter()
            .flat_map(|face| faces[face].iter().map(move |point| (face, point)))
        {
            let jacobian = column.jacobian(k, point);
            let (normal, unit_flux) =
                (jacobian.normal(face), jacobian.contravariant(face.normal().map(Pack::splat)));
            let through = |[x, y, z]: [Pack<f64>; 3]| x * normal[0] + y * normal[1] + z * normal[2];
            outflow += point.weight * through(jacobian.position());
            worst.include((through(unit_flux) - 1.0).abs());
        }
    }
}

#[test]
fn jacobians_normals_and_piola_maps_obey_the_divergence_theorem() {
    for (surface, exact, accuracy) in [
        (sphere(12), 28.0 / 3.0 * std::f64::consts::PI, 1e-4),
        (plane([3, 4], [true; 2]), 12.0, 1e-13),
    ] {
        let mesh = mesh(&scrambled(&surface, 1), 3);
        let faces = Face::ALL.map(|face| Points::gauss_on(face, 4));
        let (volume, outflow, worst) =
            measure(&coordinates(&mesh), &Basis::gradients(&Points::gauss(4)), &faces).run();
        assert!(
            (volume / exact - 1.0).abs() < 1e-10
                && (outflow / exact - 3.0).abs() < 1e-10
                && worst < accuracy,
            "{volume}, {outflow}, {worst:e}"
        );
    }
}

/// y += ∫ φ p + ∇φ·∇p, by a column's metric or else by each point's Jacobian.
#[kernel]
fn add_helmholtz(
    y: Inc<W0<1>>,
    p: Read<W0<1>>,
    column: Column,
    values: &Basis<W0<1>, 1>,
    gradients: &Basis<W0<1>, 3>,
    splits: bool,
) {
    let (mut value, mut gradient, metric) =
        (Samples::new(), Samples::new(), column.metric(values.points()));
    for k in p.layers() {
        values.evaluate(&mut value, p, k);
        gradients.evaluate(&mut gradient, p, k);
        if splits {
            metric.weigh_values(&mut value, k);
            metric.weigh_gradients(&mut gradient, k);
        } else {
            for (q, point) in values.points().iter().enumerate() {
                let jacobian = column.jacobian(k, point);
                value[q][0] *= point.weight * jacobian.determinant();
                gradient[q] =
                    jacobian.against_covariant(jacobian.covariant(gradient[q]), point.weight);
            }
        }
        values.integrate(y, k, &value);
        gradients.integrate(y, k, &gradient);
    }
}

#[test]
fn a_metric_weighs_as_the_jacobians_do() {
    for surface in
        [scrambled(&sphere(3).with_radius(2.0).unwrap(), 1), plane([3, 2], [false, true])]
    {
        let flat =
            Mesh::new(&Context::serial(), &surface, &Levels::quadratic(11, 1.0).unwrap()).unwrap();
        let ground = flat.with_ground(&flat.sample_ground(|at| 0.1 * at[0].sin())).unwrap();
        for (mesh, counts) in
            [(flat.clone(), [3, 2, 4]), (flat.clone(), [5, 5, 1]), (ground, [2, 3, 3])]
        {
            let (points, p) = (Points::gauss_by_axis(counts), noise(&mesh, 1));
            let (values, gradients) = (Basis::values(&points), Basis::gradients(&points));
            let [mut split, mut plain] = Vector::zeros(&mesh);
            invoke! {
                add_helmholtz(&mut split, &p, &values, &gradients, true);
                add_helmholtz(&mut plain, &p, &values, &gradients, false);
                axpy(&mut split, -1.0, &plain);
                let error = max_abs(&split);
                let size = max_abs(&plain);
            }
            assert!(error < 1e-13 * size, "{error:e} of {size:e}");
        }
    }
}
