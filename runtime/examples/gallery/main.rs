//! A short kernel for each pattern of LFRic's. Each is checked against a plain serial loop, on a cubed
//! sphere and on renumbered, reoriented meshes, with and without the checking mode.
//!
//!     cargo run --release -p pilaster --example gallery

mod checks;
mod columns;
mod data;
mod elements;
mod grids;
mod operators;
mod physics;
mod signatures;
mod stencils;

fn main() -> std::process::ExitCode {
    pilaster::launch(|context| {
        for (name, check) in checks::ALL {
            checks::on_each_mesh(context, *check)?;
            if context.is_root() {
                println!("{name}: as a plain loop gives");
            }
        }
        Ok(())
    })
}

#[cfg(all(test, feature = "mpi"))]
#[path = "../../tests/suite/mpirun.rs"]
mod mpirun;

#[test]
fn every_kernel_does_what_a_plain_loop_does() {
    assert_eq!(main(), std::process::ExitCode::SUCCESS);
}

#[cfg(feature = "mpi")]
#[test]
fn and_so_on_two_three_and_seven_ranks() {
    for ranks in [2, 3, 7] {
        let mut job = mpirun::mpirun(ranks, std::env::current_exe().unwrap());
        let output = job
            .args(["--exact", "every_kernel_does_what_a_plain_loop_does", "--nocapture"])
            .output()
            .unwrap();
        let printed =
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        let passed = printed.matches("as a plain loop gives").count();
        assert!(output.status.success() && passed == checks::ALL.len(), "{ranks} ranks: {printed}");
    }
}
