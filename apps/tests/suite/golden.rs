//! Every stage of the linear problem against an independent implementation.

use crate::common::*;
use pilaster::prelude::*;
use pilaster::solver::LinearOperator;
use pilaster_apps::linear::{PressureOperator, Problem, Solution};
use pilaster_kernels::linear::reference::stratification;
use serde_json::Value;

/// Each case that is at hand, with its problem.
fn cases(wanted: impl Fn(&str) -> bool) -> impl Iterator<Item = (Value, Problem)> {
    let files =
        [include_str!("../data/linear-system.json"), include_str!("../data/orography.json")];
    let cases = files.map(|text| serde_json::from_str::<Vec<Value>>(text).unwrap());
    cases.into_iter().flatten().filter_map(move |case| {
        let name = case["mesh"].as_str().filter(|name| wanted(name))?;
        let mesh = if name.contains('.') { real_mesh(name)? } else { name.into() };
        let (ground, layers) =
            (case["orography"].as_str().unwrap_or("flat"), case["layers"].as_u64().unwrap());
        let problem = problem_over(ground, mesh, layers as usize, case["dt"].as_f64().unwrap());
        Some((case, problem))
    })
}

#[track_caller]
fn assert_rms(case: &Value, key: &str, values: impl IntoIterator<Item = f64>) {
    let (ours, golden) = (rms(values), case["rms"][key].as_f64().unwrap());
    assert!(
        (ours - golden).abs() <= 1e-8 * golden,
        "{} {key}: {ours:e}, not {golden:e}",
        case["mesh"]
    );
}

#[kernel]
fn places(centre: Write<PerColumn, [f64; 3]>, walls: Write<PerColumn, [u8; 4]>, column: Column) {
    *centre = column.chart().centre().0;
    *walls = Face::SIDES.map(|side| u8::from(column.is_wall(side)));
}

fn centres_and_walls(mesh: &Mesh) -> (Vec<[f64; 3]>, Vec<u8>) {
    let (mut centres, mut walls) = (Field::zeros(mesh), Field::zeros(mesh));
    places(&mut centres, &mut walls).run();
    (centres.gather().unwrap(), walls.gather().unwrap().concat())
}

/// The values on interior side faces. Each comes twice, which leaves an rms as it is.
fn interior_sides(mesh: &Mesh, values: Vec<f64>) -> Vec<f64> {
    let walls = centres_and_walls(mesh).1;
    values
        .chunks(mesh.layers())
        .zip(walls)
        .filter(|(_, wall)| *wall == 0)
        .flat_map(|(strip, _)| strip.to_vec())
        .collect()
}

fn interior_levels(mesh: &Mesh, values: Vec<f64>) -> Vec<f64> {
    values.chunks(mesh.layers() + 1).flat_map(|column| column[1..mesh.layers()].to_vec()).collect()
}

/// x = 1 in every third layer of the columns of one class, no two of which are neighbours.
#[kernel]
fn probe(x: Write<W3>, class: Read<PerColumn, i32>, wanted: i32, first: usize) {
    for k in 0..x.layer_count() {
        x[k] = if class == wanted && k % 3 == first { 1.0 } else { 0.0 };
    }
}

#[kernel]
fn neighbours(numbers: Write<PerColumn, [u32; 4]>, any: Cross<W3>) {
    *numbers = Face::SIDES.map(|side| any.column(side, 1).number() as u32);
}

/// The diagonal of H, by applying it to sets of cells that do not touch.
fn diagonal(operator: &PressureOperator) -> Field<W3> {
    let mesh = operator.mesh();
    let [mut diagonal, mut x, mut y] = <[Field<W3>; 3]>::zeros(mesh);
    let (mut around, mut class) = (Field::zeros(mesh), Field::zeros(mesh));
    neighbours(&mut around, &x).run();
    let mut classes = vec![-1; mesh.columns()];
    for (column, around) in around.gather().unwrap().into_iter().enumerate() {
        classes[column] = (0..5)
            .find(|class| around.iter().all(|&other| classes[other as usize] != *class))
            .unwrap();
    }
    class.scatter(&classes).unwrap();
    for (wanted, first) in (0..5).flat_map(|class| (0..3).map(move |first| (class, first))) {
        probe(&mut x, &class, wanted, first).run();
        operator.apply(&mut y, &x);
        invoke! {
            multiply_by(&mut y, &x);
            axpy(&mut diagonal, 1.0, &y);
        }
    }
    diagonal
}

#[test]
fn geometry_state_forcing_and_pressure_operator_match() {
    for (case, problem) in cases(|_| true) {
        let (system, geometry, air) = (problem.system(), &problem.geometry, &problem.air);
        let mesh = &geometry.mesh;
        if let Some(reliefs) = geometry.relief.as_ref().and_then(|field| field.gather()) {
            assert_rms(&case, "ground_height", reliefs.iter().map(|it| it.height));
            assert_rms(
                &case,
                "side_rise",
                reliefs.iter().flat_map(|it| it.rises.map(|rise| rise * it.squeeze)),
            );
        }
        let mut volumes = geometry.cell_volumes();
        assert_rms(&case, "volume", values(&volumes));
        assert_rms(&case, "theta", values(&air.theta));
        assert_rms(&case, "density", values(&air.density));
        assert_rms(&case, "exner", values(&air.exner));
        let [mut y, mut ones] = <[Field<W3>; 2]>::zeros(mesh);
        stratification(&mut y, air, geometry).run();
        assert_rms(&case, "buoyancy_frequency_squared", values(&y));
        let per_layer =
            |lumped: f64| (0..mesh.layers()).map(move |k| lumped / mesh.levels().thickness(k));
        assert_rms(
            &case,
            "lumped_side",
            interior_sides(
                mesh,
                values(&geometry.lumped_sides).into_iter().flat_map(per_layer).collect(),
            ),
        );
        assert_rms(
            &case,
            "lumped_vertical",
            interior_levels(mesh, values(&system.mobility)).into_iter().map(f64::recip),
        );
        assert_rms(
            &case,
            "forcing_side",
            interior_sides(mesh, values(&problem.residual.flux.side)),
        );
        multiply_by(&mut volumes, &problem.residual.air.density).run();
        assert_rms(&case, "forcing_density", values(&volumes));
        let operator = PressureOperator::new(&system);
        assert_rms(&case, "pressure_diagonal", values(&diagonal(&operator)));
        set(&mut ones, 1.0).run();
        operator.apply(&mut y, &ones);
        assert_rms(&case, "pressure_row_sum", values(&y));
    }
}

fn assert_answer(case: &Value, solution: &Solution) {
    let (x, mesh) = (&solution.increment, solution.increment.mesh());
    assert_rms(case, "flux_side", interior_sides(mesh, values(&x.flux.side)));
    assert_rms(case, "flux_vertical", interior_levels(mesh, values(&x.flux.vertical)));
    let centres = centres_and_walls(mesh).0;
    for (key, ours) in
        [("exner_increment", values(&x.air.exner)), ("density_increment", values(&x.air.density))]
    {
        assert_rms(case, key, ours.iter().copied());
        for probe in case["probes"].as_array().unwrap() {
            let [lon, lat, layer, golden] =
                ["lon", "lat", "layer", key].map(|key| probe[key].as_f64().unwrap());
            let place = Vec3::from_lon_lat(lon.to_radians(), lat.to_radians());
            let column =
                centres.iter().position(|&centre| (Vec3(centre) - place).norm() < 1e-7).unwrap();
            let error = ours[column * mesh.layers() + layer as usize] - golden;
            assert!(
                error.abs() <= 1e-8 * case["rms"][key].as_f64().unwrap(),
                "{} {key} is off by {error:e} at {probe}",
                case["mesh"]
            );
        }
    }
}

#[test]
fn every_solver_gives_the_golden_answer() {
    for (case, problem) in cases(|mesh| mesh != "C96") {
        reduced_solvers().for_each(|solver| assert_answer(&case, &solve(&problem, solver, 1e-12)));
    }
}

#[test]
#[ignore = "takes half a minute"]
fn c96_gives_the_golden_answer_in_the_expected_iterations() {
    let (case, problem) = cases(|mesh| mesh == "C96").next().unwrap();
    for (solver, loose, tight) in [("schur-mg", 11, 21), ("hybrid-mg", 8, 16)] {
        let solution = solve(&problem, solver, 1e-12);
        let residuals = &solution.report.residuals;
        assert!(
            residuals.len() <= tight && residuals[..loose].iter().any(|&residual| residual <= 1e-6),
            "{solver}: {residuals:?}"
        );
        assert!(solver != "schur-mg" || solution.true_residual <= 1e-12);
        assert_answer(&case, &solution);
    }
}

#[test]
#[ignore = "takes minutes"]
fn every_solver_gives_the_golden_answer_at_c96() {
    let (case, problem) = cases(|mesh| mesh == "C96").next().unwrap();
    reduced_solvers().for_each(|solver| assert_answer(&case, &solve(&problem, solver, 1e-12)));
}
