//! Launchers, and the scripts for Slurm, with stand-ins for its commands.

use crate::common::*;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

fn script(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../scripts").join(name)
}

#[test]
fn a_shell_from_srun_runs_the_command() {
    let shell = [("SLURM_PTY_PORT", "40000"), ("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")];
    let output =
        Command::new(PROGRAM).args(["solve", "--mesh", "C2"]).envs(shell).output().unwrap();
    assert_ends(&output, 0, "");
}

#[test]
fn the_job_script_passes_slurms_signal_to_the_run() {
    use std::io::BufRead;
    // With `B:`, Slurm signals the script's own process and no other.
    assert!(std::fs::read_to_string(script("job")).unwrap().contains("#SBATCH --signal=B:USR1@"));
    let folder = tempfile::tempdir().unwrap();
    let launch = if cfg!(feature = "mpi") {
        "mpirun --allow-run-as-root --oversubscribe -n 2"
    } else {
        "env"
    };
    let mut job = Command::new(script("job"));
    job.arg(folder.path()).args(
        "baroclinic-steady --mesh C2 --layers 3 --steps 100000 --output-every 100000".split(' '),
    );
    let mut job =
        job.env("LAUNCH", launch).env("PILASTER", PROGRAM).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = std::io::BufReader::new(job.stderr.take().unwrap()).lines().map_while(Result::ok);
    assert!(log.any(|line| line.starts_with("step 1,")));
    Command::new("bash").args(["-c", &format!("kill -USR1 {}", job.id())]).status().unwrap();
    let rest: String = log.collect();
    assert!(!job.wait().unwrap().success() && rest.contains("interrupted after step"), "{rest}");
    assert!(folder.path().join("restart.nc").exists());
}

#[test]
fn the_scaling_script_fills_its_nodes() {
    let folder = tempfile::tempdir().unwrap();
    let srun = folder.path().join("srun");
    std::fs::write(&srun, "#!/bin/sh\necho \"$*\" >&2\nexit 7\n").unwrap();
    std::fs::set_permissions(&srun, std::fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", folder.path().display(), std::env::var("PATH").unwrap());
    let mut command = Command::new(script("scaling"));
    let output =
        command.current_dir(&folder).env("PATH", path).env("SLURM_JOB_ID", "1").output().unwrap();
    assert_ends(&output, 7, "--nodes=6 --ntasks-per-node=36 -n 216 ");
}
