//! Tracers: their errors, their bounds and their files.

use crate::common::*;
use crate::runs::SMALL;
use crate::transport::{at_rest_on, star, stirring};
use crate::validation::started;
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster_apps::model::{ALL_CASES, Model, Scheme, TracerConfig};

/// The l₁, l₂ and largest errors of each tracer after a period.
fn errors(case: &str, mesh: &str, limiter: bool) -> Vec<[f64; 3]> {
    let mut model = started(case, |case| {
        case.mesh = mesh.into();
        case.tracers.iter_mut().for_each(|tracer| tracer.limiter = limiter);
    });
    let ratios =
        |model: &Model| Vec::from_iter(model.tracers.iter().map(|tracer| values(tracer.1)));
    let (exact, areas) = (ratios(&model), values(&model.cell_masses()));
    while model.time() < 1.0 - 1e-9 {
        model.step().unwrap();
    }
    let norms = |q: &[f64]| {
        let total = |power: i32| {
            q.iter().zip(&areas).map(|(q, area)| area * q.abs().powi(power)).sum::<f64>()
        };
        [total(1), total(2).sqrt(), q.iter().fold(0.0, |most, q| q.abs().max(most))]
    };
    let mut all = Vec::new();
    for ((ours, exact), budget) in ratios(&model).iter().zip(&exact).zip(model.tracer_budgets()) {
        let (error, size) =
            (norms(&Vec::from_iter(ours.iter().zip(exact).map(|(a, b)| a - b))), norms(exact));
        let least = exact.iter().copied().fold(1.0, f64::min);
        assert!(
            !limiter || budget.min >= least - 1e-15 && budget.max <= size[2] + 1e-15,
            "{budget:?}"
        );
        assert!(
            budget.mass_drift.abs() < 1e-14
                && (budget.l2_error.unwrap() - error[1] / size[1]).abs() < 1e-12
        );
        all.push([0, 1, 2].map(|i| error[i] / size[i]));
    }
    all
}

/// The figures are an independent implementation's, to three digits or more.
fn check_errors(mesh: &str, expected: [[f64; 3]; 4]) {
    let runs = [
        ("solid-body-tracers", true),
        ("solid-body-tracers", false),
        ("deformational-tracers", true),
    ];
    let ours = runs.map(|(case, limiter)| errors(case, mesh, limiter)).concat();
    println!("tracer errors at {mesh}: {ours:.5?}");
    let pairs = ours.as_flattened().iter().zip(expected.as_flattened());
    assert!(
        ours.len() == 4 && pairs.into_iter().all(|(a, b)| (a / b - 1.0).abs() < 0.01),
        "{ours:?}"
    );
}

#[test]
fn prescribed_winds_leave_the_expected_errors_at_c24() {
    check_errors(
        "C24",
        [
            [0.00744, 0.01124, 0.0355],
            [0.0056, 0.00532, 0.00596],
            [0.291, 0.284, 0.393],
            [0.387, 0.469, 0.687],
        ],
    );
}

#[test]
#[ignore = "validation"]
fn validation_of_prescribed_winds_at_c48() {
    check_errors(
        "C48",
        [
            [0.00161, 0.00225, 0.0123],
            [0.00136, 0.00126, 0.0012],
            [0.0789, 0.091, 0.169],
            [0.251, 0.378, 0.867],
        ],
    );
}

#[test]
fn an_error_is_given_only_where_the_answer_is_known() {
    let error = |words: &str| json(words, &[])["tracers"][0]["l2_error"].as_f64();
    assert!(
        error("run solid-body-tracers --mesh C12 --steps 30")
            .is_some_and(|it| 1e-3 < it && it < 0.05)
    );
    assert_eq!(error("run deformational-tracers --mesh C6 --steps 7"), None);
}

/// Of a model whose tracers are those for testing.
#[track_caller]
pub fn assert_kept(model: &Model) {
    let budgets = model.tracer_budgets();
    assert!(budgets.len() > 1 && (budgets[0].min, budgets[0].max) == (1.0, 1.0), "{budgets:?}");
    for it in budgets {
        assert!(it.mass_drift.abs() < 1e-13 && it.min > -1e-13 && it.max < 1.0 + 1e-13, "{it:?}");
    }
}

fn is_mixed(model: &Model) -> bool {
    values(model.tracers.get("tracer_1").unwrap()).iter().any(|q| (0.1..0.9).contains(q))
}

#[test]
fn tracers_keep_their_mass_and_range_with_either_scheme_at_any_courant_number() {
    let runs = [
        ("baroclinic-wave", "C6", 5, 21_600.0, "fast"),
        ("baroclinic-wave", "C2", 1, 3600.0, "schur-mg-4x4"),
        ("gravity-wave", "periodic:40x1:1000", 3, 200.0, "hybrid-mg"),
        ("density-current", "walled:40x1:400", 64, 12.0, "fast"),
    ];
    for (name, mesh, layers, dt, solver) in runs {
        for scheme in [Scheme::FifthOrder, Scheme::MethodOfLines] {
            let mut model = started(name, |case| {
                (case.mesh, case.levels.layers, case.dt) = (mesh.into(), Some(layers), dt);
                (case.solver, case.transport) = (solver.into(), scheme);
                case.tracers = (0..3).map(TracerConfig::for_testing).collect();
            });
            let courant = (0..25).map(|_| model.step().unwrap().courant).fold(0.0, f64::max);
            assert!(
                is_mixed(&model) && (mesh.starts_with('C') || courant > 2.0),
                "{name}: {courant}"
            );
            assert_kept(&model);
        }
    }
}

#[test]
fn tracers_keep_them_where_seven_columns_meet() {
    let mut model = at_rest_on(&star(7, 0.1), |case| {
        case.tracers = (0..2).map(TracerConfig::for_testing).collect()
    });
    model.state.flux = stirring(&model, 2.0);
    scale(&mut model.state.flux, 5e7).run();
    (0..30).for_each(|_| _ = model.step().unwrap());
    assert!(is_mixed(&model));
    assert_kept(&model);
}

#[test]
fn a_source_that_makes_a_nan_stops_the_next_step() {
    let mut model = started("baroclinic-wave", |case| case.mesh = "C2".into());
    model.add_tracer(&TracerConfig::uniform("Smoke", 0.0)).unwrap();
    set(model.tracers.get_mut("smoke").unwrap(), f64::NAN).run();
    assert!(model.step().unwrap_err().to_string().contains("the tracer `Smoke` holds a NaN"));
    assert!(
        model.tracers.several_mut(["smoke", "Smoke"]).is_err() && model.tracers.get("ash").is_err()
    );
}

#[test]
fn tracers_are_in_the_output_and_come_back_from_it_and_from_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let [case, out, checkpoint] =
        ["mine.toml", "out", "restart.nc"].map(|name| folder.path().join(name));
    let tracer = "[[tracers]]\nname = 'SO2'\nvalue = 2e-9\nunits = 'mol mol-1'\nx = [-30, 30]\nz = [0, 9e3]\n";
    std::fs::write(&case, [ALL_CASES[0].1, tracer].concat()).unwrap();
    let words = "run --mesh C6 --layers 5 --tracers 1 --lon-lat 30 --steps 2 --output";
    let first = json(words, &[&out, &case, &"--checkpoint", &checkpoint]);
    let start = Input::open(&out.join("state-000000.nc")).unwrap();
    let (longitudes, ratios) = (start.values("face_lon").unwrap(), start.values("SO2").unwrap());
    for (longitude, column) in longitudes.iter().zip(ratios.chunks(5)) {
        let value = if longitude.abs() <= 30.0 { 2e-9 } else { 0.0 };
        assert_eq!(column, [value, value, 0.0, 0.0, 0.0]);
    }
    assert_eq!(start.annotation("SO2", "units").unwrap(), "mol mol-1");
    assert!(Input::open(&out.join("lon-lat-000002.nc")).unwrap().has("SO2"));
    assert!(
        ["map", "slice"]
            .iter()
            .all(|kind| out.join(format!("tracer-{kind}-SO2-000002.png")).exists())
    );

    // Neither of these names the tracers.
    let resumed = json(SMALL, &[&"--steps", &"2", &"--restart", &checkpoint]);
    assert!(["tracers", "checksum"].iter().all(|key| resumed[key] == first[key]), "{resumed}");
    let again = json(SMALL, &[&"--steps", &"0", &"--initial", &out.join("state-000002.nc")]);
    assert!(
        ["name", "min", "max"]
            .iter()
            .all(|key| again["tracers"][0][key] == first["tracers"][0][key])
    );
    let more = json(SMALL, &[&"--steps", &"2", &"--tracers", &"2", &"--restart", &checkpoint]);
    assert_eq!(more["tracers"][2]["name"], "tracer_1");

    json(
        &format!("{SMALL} --steps 0 --tracers 2 --fields tracer_1,THETA --overwrite --output"),
        &[&out],
    );
    let some = Input::open(&out.join("state-000000.nc")).unwrap();
    assert!(some.has("tracer_1") && some.has("theta") && !some.has("tracer_0"));
    assert!(!out.join("tracer-map-SO2-000002.png").exists());
}

#[test]
fn a_bad_tracer_is_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    for (keys, cause) in [
        ("name = 'Theta'\nvalue = 1", "files use that name"),
        ("name = 'a/b'\nvalue = 1", "use a letter"),
        ("name = 'TRACER_0'\nvalue = 1", "two tracers are named"),
        ("name = 'a'", "missing field `value`"),
        ("name = 'a'\nvalue = nan", "finite"),
        ("name = 'a'\nvalue = 1\nshape = 'hill'", "needs a sphere"),
        ("name = 'a'\nvalue = 1\nz = [9, 2]", "must rise"),
        ("name = 'a'\nvalue = 1\nz = [2, 9]", "zero in every cell"),
    ] {
        std::fs::write(&path, format!("{}[[tracers]]\n{keys}\n", ALL_CASES[2].1)).unwrap();
        assert_ends(&pilaster("run --steps 0 --tracers 1", &[&path]), 2, cause);
    }
}
