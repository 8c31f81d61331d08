//! Running a test in a process of its own, so that a crash or a hang is that test's failure alone.

use std::io::{Read, Seek};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, thread};

/// Where this is set, a test does its work in its own process, as Valgrind needs.
const IN_PROCESS: &str = "PILASTER_BODIES_IN_PROCESS";
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// Unoptimised kernels have large frames, and eight calls wait inside each other.
const STACK: usize = 64 << 20;

/// Does the calling test's work. An error holds what it printed, and how it ended.
pub fn run(work: impl FnOnce() + Send + 'static) -> Result<(), String> {
    if env::var_os(IN_PROCESS).is_some() {
        let ending = thread::Builder::new().stack_size(STACK).spawn(work).unwrap().join();
        return ending.map_err(|_| "It panicked.".into());
    }
    let mut log = tempfile::tempfile().unwrap();
    let mut child = Command::new(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
        .envs([(IN_PROCESS, "1"), ("RUST_BACKTRACE", "0")])
        .stdout(log.try_clone().unwrap())
        .stderr(log.try_clone().unwrap())
        .spawn()
        .unwrap();
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() && start.elapsed() < TIME_LIMIT {
        thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    let (status, mut printed) = (child.wait().unwrap(), String::new());
    log.rewind().unwrap();
    log.read_to_string(&mut printed).unwrap();
    if status.success() && printed.contains("1 passed") {
        return Ok(());
    }
    // After the first panic comes the child's own report.
    let printed = printed.split("It panicked.").next().unwrap();
    Err(format!("{printed}\nIt ended with {status} after {:.1?}.", start.elapsed()))
}
