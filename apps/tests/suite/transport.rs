//! The fifth-order transport: its weights, its stability on any mesh, and the step's stopping rule.

use crate::common::*;
use crate::validation::started;
use pilaster::prelude::*;
use pilaster_apps::model::{Carried, Case, Model, Scheme, StandardState};
use pilaster_apps::state::Flux;
use pilaster_kernels::dynamics::masses::stream_fluxes;
use pilaster_kernels::dynamics::mesh_lines::*;
use pilaster_kernels::dynamics::vertical::{Lift, add_crossing, lift};

fn mesh_on(surface: &Surface, layers: usize) -> Mesh {
    let levels = Levels::uniform(layers, layers as f64).unwrap();
    Mesh::builder().halo_depth(3).build(&Context::serial(), surface, &levels).unwrap()
}

fn bends_of(q: &Field<W3>) -> Field<PerColumn, FacingBends> {
    let (mut own, mut bends) = (Field::unset(q.mesh()), Field::unset(q.mesh()));
    invoke! {
        line_bends(&mut own, q);
        facing_bends(&mut bends, &own);
    }
    bends
}

/// Each column's four side values, on a mesh of one layer.
fn sides_of(q: &Field<W3>) -> Vec<f64> {
    let mut on_sides = Field::unset(q.mesh());
    side_values(&mut on_sides, q, &bends_of(q)).run();
    values(&on_sides)
}

/// The weights in each side of a column that are not zero, from the least up.
fn weights_of(surface: &Surface, column: usize) -> [Vec<f64>; 4] {
    let (mut q, mut weights) = (Field::zeros(&mesh_on(surface, 1)), [(); 4].map(|()| Vec::new()));
    let centre = |face| surface.chart(face).centre();
    let mut nearest: Vec<usize> = (0..surface.columns()).collect();
    nearest.sort_by(|&a, &b| {
        (centre(a) - centre(column)).norm().total_cmp(&(centre(b) - centre(column)).norm())
    });
    for &other in &nearest[..25] {
        q.fill(|place| f64::from(u8::from(place.column == other)));
        for (weights, &weight) in weights.iter_mut().zip(&sides_of(&q)[4 * column..]) {
            weights.extend((weight.abs() > 1e-9).then_some(weight));
            weights.sort_by(f64::total_cmp);
        }
    }
    weights
}

fn is_near(ours: &[f64], theirs: &[f64], margin: f64) -> bool {
    ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() <= margin)
}

#[test]
fn side_values_have_the_weights_of_an_independent_calculation() {
    let plane = pilaster_apps::spec::surface("periodic:7x7:1000".as_ref()).unwrap();
    for weights in weights_of(&plane, 24) {
        assert!(
            is_near(&weights, &[-13.0, -3.0, 2.0, 27.0, 47.0].map(|it| it / 60.0), 1e-14),
            "{weights:?}"
        );
    }
    let sphere = Surface::cubed_sphere(24).unwrap();
    let corner = Vec3([1.0; 3]);
    let reach = |face: &usize| sphere.chart(*face).centre().dot(corner);
    let column = (0..sphere.columns()).max_by(|a, b| reach(a).total_cmp(&reach(b))).unwrap();
    let weights = weights_of(&sphere, column);
    for expected in [
        [-0.23755, -0.07834, -0.05, 1.0 / 30.0, 0.07834, 0.47088, 47.0 / 60.0],
        [-0.22689, -0.05, -0.03111, 0.03111, 1.0 / 30.0, 0.46022, 47.0 / 60.0],
    ] {
        assert_eq!(
            weights.iter().filter(|ours| is_near(ours, &expected, 6e-6)).count(),
            2,
            "{weights:?}"
        );
    }
}

/// So many patches of 6 × 6 columns round one vertex, within walls. Each node is moved at random by up to
/// `shake` of a column, and each face starts at a corner of its own.
pub fn star(patches: usize, shake: f64) -> Surface {
    let mut random = fastrand::Rng::with_seed(patches as u64);
    let ray = |i: usize| {
        let angle = std::f64::consts::TAU * i as f64 / patches as f64;
        Vec3([1e3 * angle.cos(), 1e3 * angle.sin(), 0.0])
    };
    let (mut nodes, mut faces) = (vec![Vec3::default()], Vec::new());
    for (patch, i, j) in (0..patches * 42).map(|at| (at / 42, at % 42 / 7 + 1, at % 7)) {
        let jolt = Vec3([random.f64() - 0.5, random.f64() - 0.5, 0.0]);
        nodes.push(i as f64 * ray(patch) + j as f64 * ray(patch + 1) + 2e3 * shake * jolt);
    }
    let node = |patch: usize, i: usize, j: usize| match (i, j) {
        (0, 0) => 0,
        (0, _) => 1 + (patch + 1) % patches * 42 + 7 * (j - 1),
        _ => 1 + patch * 42 + 7 * (i - 1) + j,
    };
    for (patch, i, j) in (0..patches * 36).map(|at| (at / 36, at % 36 / 6, at % 6)) {
        let mut face =
            [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(|(i, j)| node(patch, i, j));
        face.rotate_left(random.usize(..4));
        faces.push(face);
    }
    Surface::new(Domain::Plane { periods: [None; 2] }, nodes, &faces).unwrap()
}

#[test]
fn side_values_are_exact_for_a_linear_field_and_a_stage_takes_the_upwind_ones() {
    for surface in [star(3, 0.1), star(5, 0.2), star(6, 0.1)] {
        let mesh = mesh_on(&surface, 1);
        let ([mut q, mut stage], mut rates) = (<[Field<W3>; 2]>::zeros(&mesh), Field::zeros(&mesh));
        let linear = |at: Vec3| 2e-3 * at[0] - 1e-3 * at[1];
        q.fill(|place| linear(place.position));
        for (at, value) in sides_of(&q).into_iter().enumerate() {
            let [xi, eta, _] = Face::SIDES[at % 4].normal().map(|it| 0.5 + 0.5 * it);
            assert!((value - linear(surface.chart(at / 4).point(xi, eta).position)).abs() < 1e-6);
        }

        // The corner that each side starts at, going anticlockwise.
        let (starts, mut random) = ([3, 1, 0, 2], fastrand::Rng::with_seed(1));
        let across = |column, side: usize| surface.across(column, starts[side]);
        rates.fill(|at| across(at.column, at.datum).map_or(0.0, |_| random.f32() - 0.5));
        invoke! {
            randomise(&mut q, 2);
            advect_sides(&mut stage, &q, &q, &rates, &bends_of(&q), 0.0, 1.0);
        }
        let (sides, q, rates) = (sides_of(&q), values(&q), rates.gather().unwrap());
        for (column, ours) in values(&stage).into_iter().enumerate() {
            let term = |side: usize| {
                let rate = f64::from(rates[4 * column + side]);
                let (upwind, corner) =
                    across(column, side).filter(|_| rate < 0.0).unwrap_or((column, starts[side]));
                let facing = |it: &usize| match upwind == column {
                    true => starts[*it] == corner,
                    false => across(upwind, *it).is_some_and(|back| back.0 == column),
                };
                rate * (sides[4 * upwind + (0..4).find(facing).unwrap()] - q[column])
            };
            assert!((q[column] - (0..4).map(term).sum::<f64>() - ours).abs() < 1e-14, "{column}");
        }
    }
}

/// A column after a step of this Courant number, and the means that have crossed its inner levels.
fn lifted(column: &[f64], courant: f64) -> [Vec<f64>; 2] {
    let mesh = mesh_on(&Surface::cubed_sphere(1).unwrap(), column.len());
    let ([mut q, mut y, mut volume], mut wind) =
        (<[Field<W3, f32>; 3]>::zeros(&mesh), Field::zeros(&mesh));
    let (mut cells, mut mean) = (Field::zeros(&mesh), Field::zeros(&mesh));
    q.fill(|place| column[place.k] as f32);
    invoke! {
        set(&mut volume, 1.0);
        convert(&mut cells, &volume);
        set(&mut wind, courant);
    }
    let by = Lift::new(&wind, &cells, 1.0).0;
    invoke! {
        lift(&mut y, &q, &by.cells, &by.steps);
        add_crossing(&mut mean, &q, &by, 1.0);
    }
    let wide = |values: &[f32]| values.iter().copied().map(f64::from).collect();
    [wide(&y.gather().unwrap()[..column.len()]), wide(&mean.gather().unwrap()[1..column.len()])]
}

#[test]
fn a_vertical_step_has_the_values_of_an_independent_calculation() {
    let column = [1.0, 2.0, 4.0, 8.0, 16.0];
    for (courant, after, crossing) in [
        (0.5, [1.0, 1.375, 2.8125, 5.625, 11.5], [1.125, 2.375, 4.75, 9.5]),
        (-0.5, [1.375, 2.8125, 5.625, 11.5, 16.0], [1.625, 3.25, 6.5, 13.5]),
    ] {
        let ours = lifted(&column, courant);
        assert!(is_near(&ours[0], &after, 1e-6) && is_near(&ours[1], &crossing, 1e-6), "{ours:?}");
    }
    // With two values the ends are repeated, and one stays as it is.
    assert_eq!(lifted(&[0.0, 8.0], 0.5), [vec![0.0, 4.0], vec![1.0]]);
    assert_eq!(lifted(&[3.0], -0.5)[0], [3.0]);
}

#[test]
fn a_column_s_sub_steps_carry_a_parabola_as_far_as_the_wind() {
    let parabola = |k: f64| (k + 1.0) * (k + 1.0);
    let column: Vec<f64> = (0..24).map(|k| parabola(f64::from(k))).collect();
    for courant in [2.5, -2.5] {
        let [after, crossing] = lifted(&column, courant);
        let gain = courant * (crossing[10] - crossing[11]);
        assert!((after[11] - parabola(11.0 - courant)).abs() < 1e-3, "{after:?}");
        assert!((column[11] + gain - after[11]).abs() < 1e-3, "{gain}");
    }
}

/// A model at rest on any surface, by way of a file.
pub fn at_rest_on(surface: &Surface, change: impl FnOnce(&mut Case)) -> Model {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.nc");
    pilaster::ugrid::Output::new(surface, &mesh_on(surface, 1)).unwrap().write(&path).unwrap();
    started("gravity-wave", |case| {
        (case.mesh, case.initial_state, case.levels.layers) = (path, StandardState::Rest, Some(2));
        change(case);
    })
}

/// Fluxes with no divergence, from a stream function that is zero at walls.
pub fn stirring(model: &Model, waves: f64) -> Flux {
    let surface = model.surface();
    let is_on_wall = |at: Vec3| {
        (0..4 * surface.columns()).any(|it| {
            (surface.chart(it / 4).corners()[it % 4] - at).norm() < 1e-6
                && surface.across(it / 4, it % 4).is_none()
        })
    };
    let [low, high] = surface.bounds();
    let stream = |at: Vec3| {
        let [x, y] =
            [0, 1].map(|i| std::f64::consts::PI * waves * (at[i] - low[i]) / (high[i] - low[i]));
        if is_on_wall(at) { 0.0 } else { x.sin() * y.sin() }
    };
    let mut wind = Flux::zeros(model.mesh());
    stream_fluxes(&mut wind.side, &Profile::of_layers(model.mesh(), |_, _| 1.0), &stream).run();
    wind
}

/// Noise holds every mode, so any that grows will show.
#[test]
fn noise_does_not_grow_on_irregular_meshes_or_at_walls() {
    let named = |name: &str| pilaster_apps::spec::surface(name.as_ref()).unwrap();
    let mut surfaces = vec![star(3, 0.1), star(5, 0.25), star(4, 0.25), star(7, 0.1)];
    surfaces.extend(
        ["C1", "C2", "C3", "walled:9x2:1000", "walled:8x8:1000", "channel:8x3:1000"].map(named),
    );
    for (surface, waves) in surfaces.iter().flat_map(|it| [(it, 1.0), (it, 2.0)]) {
        let mut model = at_rest_on(surface, |_| {});
        let (wind, [mut carried, mut sum]) =
            (stirring(&model, waves), <[Carried; 2]>::zeros(model.mesh()));
        let unit = model.transport.add_changes(&mut sum, &carried, &wind, 1e-3).unwrap();
        randomise(&mut carried.theta, 1).run();
        let mut largest = 0.0f64;
        for _ in 0..400 * usize::from(unit > 0.0) {
            invoke! { copy(&mut sum, &carried); }
            model.transport.add_changes(&mut sum, &carried, &wind, 1.29e-3 / unit).unwrap();
            std::mem::swap(&mut sum.theta, &mut carried.theta);
            largest = largest.max(max_abs(&carried.theta).run());
        }
        let last = max_abs(&carried.theta).run();
        println!("{} columns, {waves}: {largest} {last}", surface.columns());
        assert!(largest < 2.5 && last < 1.2, "{} columns: {largest}, {last}", surface.columns());
    }
}

#[test]
fn a_case_file_that_names_no_scheme_keeps_the_method_of_lines_and_its_tolerance() {
    let text = pilaster_apps::model::CASES[0]
        .1
        .replace("transport =", "#")
        .replace("step_tolerance", "tolerance");
    let case = Case::parse(&text).unwrap();
    assert_eq!(
        (case.transport, case.tolerance, case.step_tolerance),
        (Scheme::MethodOfLines, Some(1e-2), None)
    );
}

#[test]
fn a_step_s_shared_goal_saves_iterations_and_moves_the_answer_little() {
    for (solver, _) in pilaster_apps::linear::ALL_SOLVERS {
        let words =
            format!("run baroclinic-wave --mesh C8 --layers 10 --steps 6 --solver {solver}");
        let [shared, each, tight] =
            ["", "--tol 1e-2", "--tol 1e-6"].map(|tol| json(&format!("{words} {tol}"), &[]));
        let figure = |run: &serde_json::Value, key: &str| run[key].as_f64().unwrap();
        let iterations = [&shared, &each, &tight].map(|run| figure(run, "mean_iterations"));
        let miss = figure(&shared, "min_surface_pressure") - figure(&tight, "min_surface_pressure");
        assert!(
            iterations[0] < 0.8 * iterations[1]
                && iterations[1] < iterations[2]
                && miss.abs() < 2.0,
            "{solver}: {iterations:?}, {miss} Pa"
        );
    }
}
