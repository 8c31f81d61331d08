//! The same bits on processors with and without fused multiply-adds.

use crate::common::*;
use std::process::Command;

/// Makes glibc pick the code that it would on a processor without them.
const OLDER: &str = "GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-AVX2";

fn checksum(mut command: Command) -> serde_json::Value {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", stderr(&output));
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(result["checksum"].is_string());
    result["checksum"].clone()
}

#[test]
fn solves_and_every_case_have_one_checksum() {
    for words in [
        "solve --mesh C24",
        "solve --mesh walled:16x16:100000",
        "solve --mesh C4 --order 2 --solver hybrid-mg",
        "run baroclinic-wave --mesh C12 --steps 2",
        "run held-suarez --mesh C12 --steps 2",
        "run dcmip-3-1 --mesh C12 --steps 2",
        "run gravity-wave --steps 1",
        "run density-current --steps 1",
    ] {
        let mut older = Command::new("env");
        older.args([OLDER, PROGRAM]).args(words.split(' ')).arg("--json");
        assert_eq!(checksum(older), json(words, &[])["checksum"], "{words}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn the_command_runs_on_unlike_ranks_with_one_rank_s_checksum() {
    for words in ["solve --mesh C24", "run held-suarez --mesh C12 --steps 2"] {
        let arguments = || words.split(' ').chain(["--json"]);
        let mut job = crate::mpirun::mpirun(1, PROGRAM);
        job.args(arguments()).args([":", "-n", "1", "env", OLDER, PROGRAM]).args(arguments());
        assert_eq!(checksum(job), json(words, &[])["checksum"], "{words}");
    }
}
