//! A run loses nothing: its files come back whole, and a failure of output leaves a checkpoint.

use crate::common::*;
use pilaster::prelude::*;
use pilaster_apps::model::{Case, Model, TracerConfig};

const TINY: &str = "run baroclinic-wave --mesh C2 --layers 3";

#[test]
fn any_tracers_come_back_from_a_checkpoint_and_from_the_output() {
    let folder = tempfile::tempdir().unwrap();
    let [checkpoint, state] = ["restart.nc", "state.nc"].map(|it| folder.path().join(it));
    let mut case = Case::load("baroclinic-wave".as_ref()).unwrap();
    (case.mesh, case.levels.layers) = ("C1".into(), Some(2));
    let new = || Model::new(&Context::serial(), &case).unwrap();
    let listed = |model: &Model| {
        let each = model
            .tracers
            .iter()
            .map(|(it, ratio)| (it.name.clone(), it.units.clone(), ratio.checksum()));
        each.collect::<Vec<_>>()
    };
    for seed in 0..12 {
        let (mut random, mut model) = (fastrand::Rng::with_seed(seed), new());
        model.start().unwrap();
        for number in 0..random.usize(..[4, 150, 900][seed as usize % 3]) {
            let name = format!("q{}{number}", "x".repeat(random.usize(..60)));
            let extremes = [0.0, -0.0, 5e-324, 1e20, -1e37, 1e37, 1e250, 9.97e36];
            let mut config = TracerConfig::uniform(&name, extremes[random.usize(..8)]);
            config.units = format!(
                "µg{}1",
                " \"\\\n".repeat(random.usize(..if number == 1 { 30_000 } else { 20 }))
            );
            model.add_tracer(&config).unwrap();
        }
        model.save(&checkpoint).unwrap();
        model.write_output(&state).unwrap();
        let [mut restored, mut started] = [new(), new()];
        restored.restore(&checkpoint).unwrap();
        started.start_from(&state).unwrap();
        assert_eq!(restored.state.checksum(), model.state.checksum());
        assert!(
            listed(&restored) == listed(&model) && listed(&started) == listed(&model),
            "{seed}"
        );
    }
}

#[test]
fn a_checkpoint_keeps_even_the_value_that_marks_a_gap() {
    let (path, mut case) =
        (tempfile::NamedTempFile::new().unwrap(), Case::load("baroclinic-wave".as_ref()).unwrap());
    (case.mesh, case.tracers) =
        ("C1".into(), vec![TracerConfig::uniform("q", 9.969_209_968_386_869e36)]);
    let mut model = Model::new(&Context::serial(), &case).unwrap();
    model.start().unwrap();
    model.save(path.path()).unwrap();
    model.restore(path.path()).unwrap();
    assert_eq!(min(model.tracers.get("q").unwrap()).run(), case.tracers[0].value);
}

#[test]
fn an_output_that_cannot_be_written_leaves_a_checkpoint_first() {
    let whole = json(&format!("{TINY} --steps 3"), &[])["checksum"].clone();
    // A picture is larger than this checkpoint, and the grid larger still.
    for (limit, flags, cause) in
        [("-f 14", "", "000000.png"), ("-f 200", "--lon-lat 2", "lon-lat-000000.nc")]
    {
        let folder = tempfile::tempdir().unwrap();
        let words = format!("{TINY} --steps 3 --output out --checkpoint a.nc {flags}");
        let output = limited(limit, folder.path(), &words);
        assert_ends(&output, 1, cause);
        assert_ends(&output, 1, "Step 0 is saved");
        assert_eq!(
            json(&format!("{TINY} --steps 3 --restart"), &[&folder.path().join("a.nc")])["checksum"],
            whole
        );
    }
    let folder = tempfile::tempdir().unwrap();
    let run = |words: &str| {
        limited("-f 200", folder.path(), &format!("{TINY} --checkpoint a.nc {words}"))
    };
    assert_ends(&run("--steps 1"), 0, "");
    let failed = run("--steps 9 --restart a.nc --output out --output-every 2 --lon-lat 2");
    assert_ends(&failed, 1, "File too large");
    assert_ends(&failed, 1, "Step 2 is saved");
    assert_eq!(
        json(&format!("{TINY} --steps 3 --restart"), &[&folder.path().join("a.nc")])["checksum"],
        whole
    );
}

#[test]
fn many_tracers_on_a_fine_grid_run_in_little_memory_or_are_refused_before_the_start() {
    let folder = tempfile::tempdir().unwrap();
    let words = "run baroclinic-wave --mesh C4 --layers 4 --steps 0 --threads 1 --output out";
    // The file is larger than the limit.
    let flags = "--tracers 12 --lon-lat 0.5 --fields theta";
    assert_ends(&limited("-v 700000", folder.path(), &format!("{words} {flags}")), 0, "");
    assert!(folder.path().join("out/lon-lat-000000.nc").metadata().unwrap().len() > 700_000 << 10);
    let refused = limited(
        "-v 700000",
        folder.path(),
        &format!("{words} --overwrite --lon-lat 0.25 --layers 28").replacen("--layers 4", "", 1),
    );
    assert_ends(&refused, 2, "--lon-lat 0.25 needs about");
}
