//! What a run writes, and what it must not replace or mix.

use crate::common::*;
use pilaster::math;
use pilaster::ugrid::Input;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::{Command, Output};

const TINY: &str = "run baroclinic-wave --mesh C2 --layers 3";

fn inside(folder: &Path, words: &str) -> Output {
    Command::new(PROGRAM).current_dir(folder).args(words.split_whitespace()).output().unwrap()
}

/// A built-in case's file, with one line changed.
fn write_case(path: &Path, from: &str, to: &str) {
    let text = pilaster_apps::model::CASES[0].1;
    assert!(text.contains(from));
    fs::write(path, text.replace(from, to)).unwrap();
}

fn states(folder: &Path) -> Vec<u64> {
    let names = folder.read_dir().unwrap().map(|it| it.unwrap().file_name().into_string().unwrap());
    let mut steps: Vec<_> = names
        .filter_map(|it| it.strip_prefix("state-")?.strip_suffix(".nc")?.parse().ok())
        .collect();
    steps.sort_unstable();
    steps
}

#[test]
fn no_output_replaces_an_input() {
    let folder = tempfile::tempdir().unwrap();
    let (here, run) = (folder.path(), |words: &str| inside(folder.path(), words));
    assert_ends(&run("solve --mesh C2 --layers 3 --output mesh.nc"), 0, "");
    fs::create_dir(here.join("out")).unwrap();
    symlink("mesh.nc", here.join("soft.nc")).unwrap();
    fs::hard_link(here.join("mesh.nc"), here.join("out/state-000000.nc")).unwrap();
    fs::write(here.join("out/compare.csv"), "0\n100\n").unwrap();
    write_case(&here.join("case.toml"), "C48", "mesh.nc");
    let mesh = fs::read(here.join("mesh.nc")).unwrap();
    for words in [
        "solve --mesh mesh.nc --output out/../mesh.nc",
        "solve --mesh mesh.nc --output soft.nc",
        "run case.toml --steps 0 --checkpoint soft.nc",
        "run case.toml --steps 0 --checkpoint case.toml",
        "run case.toml --steps 0 --output out --overwrite",
        "compare --mesh C2 --levels out/compare.csv --output out",
    ] {
        assert_ends(&run(words), 2, "would replace the input");
    }
    assert_ends(&run(&format!("{TINY} --output new --checkpoint new/log.csv")), 2, "--output uses");
    assert!(fs::read(here.join("mesh.nc")).unwrap() == mesh);
}

#[test]
fn a_folder_holds_one_run() {
    let folder = tempfile::tempdir().unwrap();
    let run = |words: &str| inside(folder.path(), &format!("{TINY} --output new {words}"));
    assert_ends(&run("--steps 1 --checkpoint new/a.nc"), 0, "");
    assert_ends(&run("--steps 3 --restart new/a.nc"), 0, "");
    assert_ends(
        &inside(folder.path(), &format!("{TINY} --dt 900 --steps 1 --checkpoint b.nc")),
        0,
        "",
    );
    for words in
        ["--steps 1", "--steps 2 --dt 900 --restart b.nc", "--steps 2 --dt 900 --restart new/a.nc"]
    {
        assert_ends(&run(words), 2, "holds another run's files");
    }
    assert_eq!(states(&folder.path().join("new")), [0, 1, 3]);
    assert_ends(&run("--steps 2 --dt 900 --restart new/a.nc --overwrite"), 0, "dt was 3600.0");
    assert_eq!(states(&folder.path().join("new")), [0, 1, 2]);
    assert_ends(&run("--steps 0 --overwrite"), 0, "");
    assert_eq!(folder.path().join("new").read_dir().unwrap().count(), 7, "a.nc must stay");
}

#[test]
fn a_replaced_file_keeps_its_link_and_its_mode() {
    let folder = tempfile::tempdir().unwrap();
    let [link, target] = ["link.nc", "target.nc"].map(|name| folder.path().join(name));
    symlink("target.nc", &link).unwrap();
    for _ in 0..2 {
        let mode = || Some(target.metadata().ok()?.permissions().mode());
        let before = mode();
        json("solve --mesh C2 --layers 3 --output", &[&link]);
        assert!(link.is_symlink() && before.is_none_or(|before| mode() == Some(before)));
        fs::set_permissions(&target, fs::Permissions::from_mode(0o660)).unwrap();
    }
}

#[test]
fn a_restart_with_other_physics_says_what_differs() {
    let folder = tempfile::tempdir().unwrap();
    write_case(&folder.path().join("still.toml"), "rotation = 7.292e-5", "rotation = 0");
    assert_ends(&inside(folder.path(), &format!("{TINY} --steps 1 --checkpoint a.nc")), 0, "");
    for (flag, status) in [("", 2), ("--allow-changes", 0)] {
        let words = format!("run still.toml --mesh C2 --layers 3 --steps 2 --restart a.nc {flag}");
        assert_ends(
            &inside(folder.path(), &words),
            status,
            "planet.rotation was 0.00007292, and is now 0.0",
        );
    }
}

#[test]
fn each_output_is_at_the_step_nearest_its_time_and_has_the_chosen_fields() {
    let folder = tempfile::tempdir().unwrap();
    write_case(&folder.path().join("six.toml"), "interval = 86400", "interval = 21600");
    let words =
        "run six.toml --mesh C2 --layers 3 --dt 2500 --steps 27 --fields Theta,exner --output .";
    assert_ends(&inside(folder.path(), words), 0, "");
    assert_eq!(states(folder.path()), [0, 9, 17, 26, 27]);
    let file = Input::open(&folder.path().join("state-000026.nc")).unwrap();
    assert_eq!(file.annotation("theta", "standard_name").unwrap(), "air_potential_temperature");
    assert!(file.has("exner") && !file.has("density"));
    assert_eq!(
        pilaster_apps::model::Case::parse(&file.attribute("pilaster_case").unwrap()).unwrap().dt,
        2500.0
    );
}

#[test]
fn pressure_levels_hold_the_analytic_state() {
    let folder = tempfile::tempdir().unwrap();
    let words = "run baroclinic-steady --mesh C24 --steps 0 --lon-lat 30 --pressure-levels 526.1573,1100,1 --output";
    json(words, &[&folder.path()]);
    let file = Input::open(&folder.path().join("lon-lat-000000.nc")).unwrap();
    assert_eq!(file.values("lat").unwrap(), [-75.0, -45.0, -15.0, 15.0, 45.0, 75.0]);
    // That pressure lies 5 km up at 45° north. The others are under the ground and over the lid.
    for (name, expected, error) in
        [("height", 5e3, 15.0), ("temperature", 253.1689, 0.3), ("eastward_wind", 20.745, 0.4)]
    {
        let values = file.values(name).unwrap();
        assert!(values[..72].iter().chain(&values[144..]).all(|&value| value == 1e20));
        let row = &values[72 + 4 * 12..][..12];
        assert!(row.iter().all(|value| (value - expected).abs() < error), "{name}: {row:?}");
    }
}

#[test]
fn a_wall_limit_ends_the_run_with_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let run = |words: &str| inside(folder.path(), &format!("{TINY} --checkpoint a.nc {words}"));
    assert_ends(&run("--steps 9 --wall-limit 1e-9"), 1, "stopped by --wall-limit after step 1");
    assert_ends(&run("--steps 2 --wall-limit 1e9 --restart a.nc"), 0, "step 2,");
}

#[test]
fn a_lid_at_80_km_stays_calm() {
    let folder = tempfile::tempdir().unwrap();
    // Layers that thicken to 8 km, as the Met Office's do.
    let heights = (0..=30).map(|k| format!("{}\n", 80e3 * math::powf(f64::from(k) / 30.0, 3.0)));
    fs::write(folder.path().join("levels"), heights.collect::<String>()).unwrap();
    let run = |words| {
        json(&format!("run {words} --mesh C4 --dt 3600 --levels"), &[&folder.path().join("levels")])
    };
    // The jets blow at 28 m/s. The waves that so coarse a start sends aloft have died away by then.
    assert!(run("baroclinic-wave --days 6")["max_wind"].as_f64().unwrap() < 30.0);
    assert_eq!(run("held-suarez --days 2")["steps"], 48);
}

#[test]
fn the_help_of_a_run_leaves_the_defaults_to_the_case_even_in_a_slurm_step() {
    let step = [
        ("SLURM_STEP_NUM_TASKS", "1"),
        ("SLURM_PROCID", "0"),
        ("SLURM_STEP_ID", "0"),
        ("SLURM_JOBID", "7"),
    ];
    let help = Command::new(PROGRAM).args(["run", "--help"]).envs(step).output().unwrap().stdout;
    let help = String::from_utf8(help).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        help.contains("[default: the case decides]") && !help.contains("[default: C96]"),
        "{help}"
    );
}
