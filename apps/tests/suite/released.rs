//! The released forms of the true residual's kernels, which stand for today's.

#![allow(deprecated)]

use crate::common::problem_over;
use pilaster::prelude::*;
use pilaster_apps::state::{Mixed, State};
use pilaster_kernels::linear::elimination::add_side_buoyancy;
use pilaster_kernels::linear::mixed::Coefficients;
use pilaster_kernels::linear::true_residual::*;

#[test]
fn the_released_kernels_give_the_rounded_residual_and_take_their_own_names() {
    for ground in ["flat", "gaussian:2000"] {
        let problem = problem_over(ground, "C4", 9, 3600.0);
        let (system, b) = (problem.system(), &problem.residual);
        let (a, operator, mesh) =
            (&Exact::new(&system), Coefficients::<f32>::new(&system), b.mesh());
        let (weight, warming) = (&operator.weight, system.geometry.if_sloped(&b.air.theta));
        let (mut x, mut side) = (State::zeros(mesh), b.flux.side.clone());
        invoke! {
            axpy(&mut x, 0.5, b);
            add_side_buoyancy(&mut side, &b.air.theta, &system, None, 1.0);
        }
        let (u, exner, shear) = (&x.flux, &x.air.exner, a.shear(&x.flux));
        let (mut rows, [mut r, mut expected]) =
            (ColumnRows::zeros(mesh), <[Mixed<f32>; 2]>::zeros(mesh));
        for (x, weights) in
            [None, Some(&x)].into_iter().flat_map(|x| [(x, None), (x, Some(weight))])
        {
            let norm = a.rounded_residual(&mut expected, &mut rows, b, x, weights, 0.25);
            let (to, plain, shear) = (&mut r.flux.side, &b.flux.side, shear.as_ref());
            let squared = match (x, weights) {
                (None, None) => {
                    first_plain_sides(to, plain, warming, a, 0.25).run()
                        + first_plain_columns(&mut r, &rows, a, 0.25).run()
                }
                (None, Some(_)) => {
                    first_side_residual(to, &side, &weight.side, 0.25).run()
                        + first_rounded_columns(&mut r, &rows, weight, 0.25).run()
                }
                (Some(_), None) => {
                    invoke! {
                        let sides = plain_sides(to, plain, warming, u, shear, scale = 0.25, a = a, exner = exner);
                        let columns = plain_columns(&mut r, &rows, u, exner, a, scale = 0.25);
                    }
                    sides + columns
                }
                (Some(_), Some(_)) => {
                    rounded_sides(to, &side, u, shear, exner, a, weight, 0.25).run()
                        + rounded_columns(&mut r, &rows, u, exner, a, weight, 0.25).run()
                }
            };
            assert!(norm.is_normal());
            assert_eq!((squared.sqrt(), r.checksum()), (norm, expected.checksum()), "{ground}");
        }
    }
}
