//! Convergence to a smooth solution of the continuous equations, on the rotating sphere.

use crate::common::*;
use pilaster::prelude::*;
use pilaster_apps::geometry::Geometry;
use pilaster_apps::linear::{Implicit, Problem};
use pilaster_apps::state::{State, Thermal};
use pilaster_kernels::atmospheres::{Air, sample_air};
use pilaster_kernels::constants::*;
use pilaster_kernels::geometry::{GAUSS, side_basis};
use std::f64::consts::PI;

const TOP: f64 = 10e3;
const T: f64 = 1800.0;
const TEMPERATURE: f64 = 275.0;
const ROTATION: Vec3 = Vec3([0.0, 0.0, ROTATION_RATE]);

fn air(x: Vec3) -> Air {
    Air::isothermal(TEMPERATURE, x.norm() - EARTH_RADIUS)
}

fn exner(x: Vec3) -> f64 {
    let (s, z) = (x.unit(), (x.norm() - EARTH_RADIUS) / TOP);
    1e-3 * (s[0] * s[1] + s[2]) * (1.0 + 0.5 * (PI * z).cos())
}

fn wind(x: Vec3) -> Vec3 {
    let (s, z) = (x.unit(), (x.norm() - EARTH_RADIUS) / TOP);
    let along = Vec3([s[1], 1.0, s[0] * s[2]]);
    (1.0 + z) * (along - along.dot(s) * s) + 1e-2 * s[0] * (PI * z).sin() * s
}

/// By central differences over a metre.
fn derivative(f: impl Fn(Vec3) -> f64, x: Vec3, direction: Vec3) -> f64 {
    f(x + 0.5 * direction) - f(x - 0.5 * direction)
}

const AXES: [Vec3; 3] = [Vec3([1.0, 0.0, 0.0]), Vec3([0.0, 1.0, 0.0]), Vec3([0.0, 0.0, 1.0])];

fn momentum_rhs(x: Vec3) -> Vec3 {
    let (u, up, squared) = (wind(x), x.unit(), GRAVITY * GRAVITY / (HEAT_CAPACITY * TEMPERATURE));
    u + 2.0 * T * ROTATION.cross(u)
        + T * T * squared * u.dot(up) * up
        + T * HEAT_CAPACITY * air(x).theta * Vec3(AXES.map(|axis| derivative(exner, x, axis)))
}

fn pressure_rhs(x: Vec3) -> f64 {
    let divergence: f64 = AXES
        .iter()
        .map(|&axis| derivative(|x| air(x).density() * wind(x).dot(axis), x, axis))
        .sum();
    T * divergence / air(x).density()
        + T * wind(x).dot(x.unit()) * GRAVITY / (HEAT_CAPACITY * TEMPERATURE)
        + EXNER_POWER * exner(x) / air(x).exner
}

/// The right-hand side by quadrature, and the exact Π′ at each cell's centre.
#[kernel]
fn manufacture(
    side: Inc<W2H>,
    vertical: Inc<W2V>,
    pressure: Write<W3>,
    exact: Write<W3>,
    column: Column,
) {
    let grid = column.grid();
    for k in 0..column.layer_count() {
        let (mut integral, mut volume) = (0.0, 0.0);
        for [(xi, a), (eta, b), (zeta, c)] in
            (0..27).map(|i| [GAUSS[i % 3], GAUSS[i / 3 % 3], GAUSS[i / 9]])
        {
            let (point, r) = (
                column.chart().at(xi, eta),
                EARTH_RADIUS + grid.heights()[k] + zeta * grid.thickness(k),
            );
            let force = a * b * c * momentum_rhs(r * point.position);
            for face in Face::SIDES {
                side[face][k] += r * side_basis(point.tangents, xi, eta)[face].dot(force);
            }
            vertical[k] += grid.thickness(k) * (1.0 - zeta) * point.up.dot(force);
            vertical[k + 1] += grid.thickness(k) * zeta * point.up.dot(force);
            integral += a * b * c * r * r * point.area * pressure_rhs(r * point.position);
            volume += a * b * c * r * r * point.area;
        }
        pressure[k] = integral / volume;
        exact[k] = exner((EARTH_RADIUS + grid.centre(k)) * column.chart().centre());
    }
}

fn error(n: usize) -> f64 {
    let mesh = Mesh::new(
        &Context::serial(),
        &Surface::cubed_sphere(n).unwrap(),
        &Levels::uniform(n, TOP).unwrap(),
    )
    .unwrap();
    let (mut air, mut residual, mut exact) =
        (Thermal::zeros(&mesh), State::zeros(&mesh), Field::zeros(&mesh));
    let atmosphere = |_, height| Air::isothermal(TEMPERATURE, height);
    invoke! {
        sample_air(&mut air.theta, &mut air.density, &mut air.exner, &atmosphere);
        manufacture(&mut residual.flux.side, &mut residual.flux.vertical, &mut residual.air.exner, &mut exact);
    }
    let problem = Problem {
        geometry: Geometry::new(&mesh, ROTATION),
        air,
        implicit: Implicit::centred(2.0 * T),
        residual,
    };
    distance(&values(&solve(&problem, "schur-mg", 1e-10).increment.air.exner), &values(&exact))
}

#[test]
fn the_error_falls_at_second_order() {
    let errors = [6, 12, 24].map(error);
    let orders = [(errors[0] / errors[1]).log2(), (errors[1] / errors[2]).log2()];
    println!("errors {errors:?}, orders {orders:?}");
    assert!(
        orders.iter().all(|order| (1.8..2.2).contains(order)),
        "errors {errors:?}, orders {orders:?}"
    );
}
