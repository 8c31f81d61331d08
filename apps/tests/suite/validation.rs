//! The standard cases against their published or computed figures. The long ones are ignored by
//! default, and `scripts/validate` runs them.

use crate::common::*;
use pilaster::prelude::*;
use pilaster_apps::model::{
    Air, Case, InitialState, Model, Place, Scheme, StandardState, TracerConfig,
};
use std::ops::RangeInclusive;

const DAY: f64 = 86_400.0;

pub fn started(name: &str, change: impl FnOnce(&mut Case)) -> Model {
    let (context, mut case) = (Context::serial(), Case::load(name.as_ref()).unwrap());
    context.set_threads(std::thread::available_parallelism().map_or(1, usize::from)).unwrap();
    change(&mut case);
    let mut model = Model::new(&context, &case).unwrap();
    model.start().unwrap();
    model
}

/// Every run also checks its mass.
pub fn run_to(model: &mut Model, seconds: f64) {
    while model.time() < seconds - 1e-6 {
        model.step().unwrap();
    }
    assert!(model.diagnose().mass_drift.abs() < 1e-12, "{:?}", model.diagnose());
}

/// Prints a figure beside its accepted range, and returns whether it lies there.
fn report(what: &str, value: f64, range: &RangeInclusive<f64>) -> bool {
    let verdict = if range.contains(&value) { "accepted" } else { "MISSED" };
    println!("{what}: {value:.5} ({verdict}: {:.5} to {:.5})", range.start(), range.end());
    range.contains(&value)
}

#[track_caller]
pub fn assert_within(what: &str, value: f64, range: RangeInclusive<f64>) {
    assert!(report(what, value, &range), "{what} is {value}, outside {range:?}");
}

fn share(reference: f64, tolerance: f64) -> RangeInclusive<f64> {
    reference - tolerance * reference.abs()..=reference + tolerance * reference.abs()
}

pub fn extremes(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values
        .into_iter()
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
}

fn centre(model: &Model, column: usize) -> Vec3 {
    model.surface().chart(column).centre()
}

/// θ less the case's background, for each column and level.
fn warming(model: &Model, background: impl Fn(Vec3, f64) -> f64) -> Vec<Vec<f64>> {
    let (theta, heights) = (values(&model.state.air.theta), model.mesh().levels().heights());
    let column = |(column, theta): (usize, &[f64])| {
        theta
            .iter()
            .zip(heights)
            .map(|(theta, &z)| theta - background(centre(model, column), z))
            .collect()
    };
    theta.chunks(heights.len()).enumerate().map(column).collect()
}

#[test]
fn the_gravity_wave_spreads_as_linear_theory_says() {
    let mut model = started("gravity-wave", |_| {});
    run_to(&mut model, 3000.0);
    let wave = warming(&model, |_, z| 300.0 * (1e-4 * z / 9.80616).exp());
    let (low, high) = extremes(wave.concat());
    assert_within("gravity wave, least θ′ (mK)", 1e3 * low, share(-1.52, 0.07));
    assert_within("gravity wave, greatest θ′ (mK)", 1e3 * high, share(2.78, 0.07));
    for (side, columns) in [(-1.0, 0..150), (1.0, 150..300)] {
        let crest = columns.max_by(|&a, &b| wave[a][5].total_cmp(&wave[b][5])).unwrap();
        assert_within(
            "gravity wave, crest (km)",
            1e-3 * centre(&model, crest)[0],
            share(84.0 * side, 0.07),
        );
    }
}

#[test]
#[ignore = "validation"]
fn the_density_current_matches_the_reference_solution() {
    let mut model = started("density-current", |_| {});
    run_to(&mut model, 900.0);
    let (cooling, snapshot) = (warming(&model, |_, _| 300.0), model.snapshot());
    let last = cooling.iter().rposition(|column| column[0] < -1.0).unwrap();
    let front = centre(&model, last)[0]
        + 100.0 * (-1.0 - cooling[last][0]) / (cooling[last + 1][0] - cooling[last][0]);
    assert_within("density current, front (m)", front, 15_137.0..=15_937.0);
    assert_within("density current, least θ′ (K)", extremes(cooling.concat()).0, -10.27..=-9.27);
    for (name, component, least, greatest) in [("u", 0, -15.19, 36.46), ("w", 2, -15.95, 12.93)] {
        let (low, high) = extremes(values(&snapshot.wind[component]).split_off(256 * 64));
        assert_within(&format!("density current, least {name} (m/s)"), low, share(least, 0.1));
        assert_within(
            &format!("density current, greatest {name} (m/s)"),
            high,
            share(greatest, 0.1),
        );
    }
}

/// The state of DCMIP 3-1, with or without its wind and its bubble. With no wind the equator's air is everywhere.
struct SmallPlanet {
    wind: bool,
    bubble: f64,
}

impl InitialState for SmallPlanet {
    fn air(&self, mut place: Place) -> Air {
        place.position = if self.wind { place.position } else { Vec3([1.0, 0.0, 0.0]) };
        StandardState::Dcmip31.air(place)
    }

    fn wind(&self, place: Place) -> [f64; 2] {
        if self.wind { StandardState::Dcmip31.wind(place) } else { [0.0; 2] }
    }

    fn warming(&self, place: Place) -> f64 {
        self.bubble * StandardState::Dcmip31.warming(place)
    }
}

fn check_dcmip(mesh: &str, dt: f64, wind: bool) -> (f64, f64) {
    let mut model = started("dcmip-3-1", |case| (case.mesh, case.dt) = (mesh.into(), dt));
    // Linear theory has no background to drift, so the wave is the difference from a run without it.
    let [mut wave, background] = [1.0, 0.0].map(|bubble| {
        model.initialise(&SmallPlanet { wind, bubble }).unwrap();
        run_to(&mut model, if wind || bubble > 0.0 { 3600.0 } else { 0.0 });
        values(&model.state.air.theta)
    });
    wave.iter_mut().zip(background).for_each(|(theta, background)| *theta -= background);
    let at_5_km: Vec<f64> = wave.into_iter().skip(5).step_by(11).collect();
    let crest = (0..at_5_km.len()).max_by(|&a, &b| at_5_km[a].total_cmp(&at_5_km[b])).unwrap();
    let distance = centre(&model, crest)
        .dot(Vec3::from_lon_lat(if wind { 201f64 } else { 120.0 }.to_radians(), 0.0))
        .acos()
        .to_degrees();
    assert_within(
        &format!("DCMIP 3-1 at {mesh}, crest from the drifted centre (degrees)"),
        distance,
        share(124.0, 0.3),
    );
    extremes(at_5_km)
}

#[test]
fn the_small_planets_wave_travels_at_its_speed_on_a_coarse_mesh() {
    let (low, high) = check_dcmip("C12", 30.0, true);
    assert!(low < -0.01 && high > 0.02, "{low}, {high}");
}

#[test]
#[ignore = "validation"]
fn the_small_planets_wave_has_its_amplitude() {
    // Linear theory has no mean wind. An independent calculation with it gives a crest of 0.086 K, and the
    // trough is scaled alike.
    for (wind, gain, margin) in [(false, 1.0, 0.1), (true, 0.086 / 0.066, 0.3)] {
        let (low, high) = check_dcmip("C24", 10.0, wind);
        let name = if wind { "DCMIP 3-1" } else { "DCMIP 3-1 with no wind" };
        assert_within(&format!("{name}, least θ′ at 5 km (K)"), low, share(-0.048 * gain, margin));
        assert_within(
            &format!("{name}, greatest θ′ at 5 km (K)"),
            high,
            share(0.066 * gain, margin),
        );
    }
}

fn lowest(model: &Model) -> f64 {
    0.01 * model.diagnose().min_surface_pressure
}

/// Each day's lowest pressure may be 2 hPa above an independent implementation's, or deeper as far as a
/// spectral model's at T85. The run goes on to the last day, with tracers.
fn check_baroclinic(mesh: &str, dt: f64, days: &[(f64, f64, f64)], last_day: f64) {
    let mut model = started("baroclinic-wave", |case| {
        (case.mesh, case.dt, case.tracers) =
            (mesh.into(), dt, (0..2).map(TracerConfig::for_testing).collect())
    });
    let mut all_accepted = true;
    for &(day, expected, spectral) in days {
        run_to(&mut model, day * DAY);
        let what = format!("baroclinic wave at {mesh}, {dt} s, day {day} (hPa)");
        all_accepted &= report(&what, lowest(&model), &(spectral..=expected + 2.0));
        if day == 8.0 {
            let pressure = values(&model.snapshot().surface_pressure);
            let low =
                (0..pressure.len()).min_by(|&a, &b| pressure[a].total_cmp(&pressure[b])).unwrap();
            let (longitude, latitude) = centre(&model, low).lon_lat();
            // The spectral model has it at 105° E, 51° N.
            all_accepted &= report("  its longitude", longitude.to_degrees(), &(101.0..=109.0));
            all_accepted &= report("  its latitude", latitude.to_degrees(), &(47.0..=55.0));
        }
    }
    run_to(&mut model, last_day * DAY);
    println!("  on day {last_day}: {:.2} hPa, {:?}", lowest(&model), model.tracer_budgets());
    crate::tracers::assert_kept(&model);
    assert!(all_accepted, "the low at {mesh} is out of range");
}

const AT_THREE_HOURS: [(f64, f64, f64); 4] =
    [(6.0, 995.0, 993.1), (8.0, 977.9, 966.6), (9.0, 961.4, 940.5), (10.0, 947.4, 927.6)];

#[test]
fn the_baroclinic_wave_starts_to_deepen_on_time_at_c24() {
    check_baroclinic("C24", 10_800.0, &AT_THREE_HOURS[..1], 6.0);
}

#[test]
#[ignore = "validation"]
fn the_baroclinic_wave_deepens_on_time_at_c24() {
    let days =
        [(6.0, 994.8, 993.1), (8.0, 975.7, 966.6), (9.0, 959.2, 940.5), (10.0, 943.8, 927.6)];
    check_baroclinic("C24", 3600.0, &days, 15.0);
    check_baroclinic("C24", 10_800.0, &AT_THREE_HOURS, 15.0);
}

/// The figures to beat are those of the method of lines.
#[test]
#[ignore = "validation"]
fn the_baroclinic_wave_deepens_on_time_at_c48() {
    check_baroclinic("C48", 3600.0, &[(6.0, 993.9, 991.9), (8.0, 971.0, 966.6)], 8.0);
}

#[test]
#[ignore = "validation"]
fn the_method_of_lines_gives_the_first_release_s_low() {
    let mut model = started("baroclinic-wave", |case| {
        (case.mesh, case.transport, case.tolerance) =
            ("C24".into(), Scheme::MethodOfLines, Some(1e-2))
    });
    run_to(&mut model, 10.0 * DAY);
    assert_within(
        "the method of lines at C24, day 10 (Pa)",
        100.0 * lowest(&model),
        96_279.9..=96_281.9,
    );
    assert_within("  its largest wind (m/s)", model.diagnose().max_wind, share(39.0, 0.05));
}

/// The error must at least halve from each mesh and number of layers to the next.
fn check_steady(meshes: &[(&str, usize)], seconds: f64) {
    let error = |&(mesh, layers): &(&str, usize)| {
        let mut model = started("baroclinic-steady", |case| {
            (case.mesh, case.levels.layers) = (mesh.into(), Some(layers))
        });
        run_to(&mut model, seconds);
        let error = rms(values(&model.snapshot().surface_pressure)
            .into_iter()
            .map(|pressure| pressure - 1e5));
        println!("steady state at {mesh} with {layers} layers: rms error {error:.2} Pa");
        error
    };
    let errors: Vec<f64> = meshes.iter().map(error).collect();
    assert!(errors.windows(2).all(|pair| pair[1] < 0.5 * pair[0]), "{errors:?}");
}

#[test]
fn the_steady_state_errs_less_on_a_finer_mesh() {
    check_steady(&[("C8", 30), ("C16", 30)], DAY / 2.0);
}

#[test]
#[ignore = "validation"]
fn the_steady_state_errs_less_under_two_refinements() {
    // With the layers fixed at 30, their own error of about 5 Pa hides the mesh's at C48.
    check_steady(&[("C12", 15), ("C24", 30), ("C48", 60)], 2.0 * DAY);
}

/// The mean eastward wind in each band of 5° and each layer, over some days.
fn zonal_climate(model: &mut Model, days: RangeInclusive<u32>) -> Vec<Vec<f64>> {
    let layers = model.mesh().layers();
    let mut bands = vec![(vec![0.0; layers], 0.0); 36];
    for day in days {
        run_to(model, f64::from(day) * DAY);
        for (column, wind) in values(&model.snapshot().wind[0]).chunks(layers).enumerate() {
            let (sums, count) =
                &mut bands[(centre(model, column).lon_lat().1.to_degrees() / 5.0 + 18.0) as usize];
            sums.iter_mut().zip(wind).for_each(|(sum, wind)| *sum += wind);
            *count += 1.0;
        }
    }
    bands
        .into_iter()
        .map(|(sums, count)| sums.into_iter().map(|sum| sum / f64::max(count, 1.0)).collect())
        .collect()
}

#[test]
fn the_held_suarez_forcing_spins_up_westerlies_from_rest() {
    let mut model = started("held-suarez", |case| {
        (case.mesh, case.dt, case.initial_state) =
            ("C8".into(), 7200.0, pilaster_apps::model::StandardState::Rest)
    });
    let climate = zonal_climate(&mut model, 8..=10);
    for bands in [&climate[8..14], &climate[22..28]] {
        assert!(extremes(bands.concat()).1 > 5.0);
    }
}

#[test]
#[ignore = "validation"]
fn the_held_suarez_climate_forms_its_jets() {
    let mut model = started("held-suarez", |case| (case.mesh, case.dt) = ("C24".into(), 3600.0));
    let climate = zonal_climate(&mut model, 61..=100);
    // The published climate is a mean over 1000 days. Forty days on a coarse mesh only show its shape.
    for (name, bands) in [("south", 0..18), ("north", 18..36)] {
        let (band, layer) = bands
            .clone()
            .flat_map(|band| (0..20).map(move |k| (band, k)))
            .max_by(|a, b| climate[a.0][a.1].total_cmp(&climate[b.0][b.1]))
            .unwrap();
        assert_within(&format!("Held–Suarez, {name} jet (m/s)"), climate[band][layer], 20.0..=45.0);
        assert_within("  its latitude", (5.0 * band as f64 - 87.5).abs(), 25.0..=55.0);
        assert_within("  its height (km)", 1e-3 * model.mesh().levels().centre(layer), 8.0..=14.0);
        assert_within(
            "  the surface westerlies (m/s)",
            extremes(bands.map(|band| climate[band][0])).1,
            2.0..=12.0,
        );
    }
    assert_within(
        "  the tropical surface wind (m/s)",
        (14..22).map(|band| climate[band][0]).sum::<f64>() / 8.0,
        -10.0..=-0.5,
    );
}

#[test]
fn mass_is_kept_by_every_solver_at_any_tolerance() {
    for ((solver, _), tolerance) in pilaster_apps::linear::ALL_SOLVERS
        .iter()
        .copied()
        .flat_map(|solver| [(solver, 0.3), (solver, 1e-6)])
    {
        let mut model = started("baroclinic-wave", |case| {
            (case.mesh, case.solver, case.tolerance) = ("C6".into(), solver.into(), Some(tolerance))
        });
        run_to(&mut model, 3.0 * 3600.0);
        assert_within(solver, model.diagnose().max_wind, 20.0..=30.0);
    }
}

#[test]
fn an_atmosphere_at_rest_stays_at_rest() {
    for (mesh, layers) in
        [("C6", 30), ("C1", 1), ("walled:5x4:100000", 2), ("periodic:2x1:100000", 3)]
    {
        let mut model = started("baroclinic-steady", |case| {
            (case.mesh, case.levels.layers, case.initial_state) =
                (mesh.into(), Some(layers), pilaster_apps::model::StandardState::Rest);
        });
        run_to(&mut model, DAY);
        assert!(model.diagnose().max_wind < 1e-8, "{mesh}: {:?}", model.diagnose());
    }
}

#[test]
fn damping_takes_the_vertical_wind_out_of_the_upper_layers() {
    let [free, damped] = [0.0, 0.5].map(|rate| {
        let mut model = started("gravity-wave", |case| {
            (case.physics.damping_rate, case.physics.damping_base) = (rate, 3e3)
        });
        run_to(&mut model, 240.0);
        rms(values(&model.snapshot().wind[2]).into_iter().skip(8).step_by(10))
    });
    assert!(damped < 0.5 * free, "{damped:e}, {free:e}");
}
