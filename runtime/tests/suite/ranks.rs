//! The runtime under a real `mpirun`. MPI starts once a process, so each test runs this test
//! program again, as a job whose ranks all enter [`one_rank`].

use crate::common::*;
use crate::layouts::CHECKS;
use crate::mpirun::mpirun;
use pilaster::mpi::topology::Color;
use pilaster::mpi::traits::{Communicator, CommunicatorCollectives};
use pilaster::prelude::*;
use std::process::ExitCode;

const SCENARIO: &str = "PILASTER_TEST_SCENARIO";

/// The job's status, and all that it printed.
fn job(ranks: usize, scenario: &str) -> (Option<i32>, String) {
    let mut command = mpirun(ranks, std::env::current_exe().unwrap());
    let output = command
        .args(["--exact", "ranks::one_rank", "--ignored", "--nocapture", "--test-threads=1"])
        .env(SCENARIO, scenario)
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
    )
}

#[kernel]
fn fail_if(y: Write<W3>, x: Cross<W3>, doomed: bool) {
    assert!(!doomed, "the science went wrong");
    y[0] = x.centre().at(0);
}

fn stencil_then_sum(context: &Context, doomed: bool) {
    let mesh = mesh_on(context, &sphere(16), 1);
    let mut y = Field::zeros(&mesh);
    fail_if(&mut y, &noise(&mesh, 1), doomed).run();
    sum(&y).run();
}

#[test]
#[ignore = "it is the body of the other tests' ranks"]
fn one_rank() {
    let Ok(scenario) = std::env::var(SCENARIO) else { return };
    if let Some(doomed) = scenario.strip_prefix("own communicator") {
        let (universe, _) =
            pilaster::mpi::initialize_with_threading(pilaster::mpi::Threading::Funneled).unwrap();
        let world = universe.world();
        let half = world.split_by_color(Color::with_value(world.rank() % 2)).unwrap();
        let context = Context::with_communicator(&half).unwrap();
        assert!(doomed.is_empty() || world.rank() != 1, "the user's own code went wrong");
        let mesh = mesh_on(&context, &sphere(2 + 2 * (world.rank() as usize % 2)), 1);
        let mut x = Field::<W3>::zeros(&mesh);
        invoke! { set(&mut x, 1.0); let total = sum(&x); }
        println!("{} ranks counted {total}", context.ranks());
        // `with_communicator` asks for this before MPI is finalised.
        return world.barrier();
    }
    let status = pilaster::launch(|context| {
        match scenario.as_str() {
            "checks" => {
                for threads in [1, 2] {
                    context.set_threads(threads)?;
                    CHECKS.iter().for_each(|check| check(context));
                    crate::wavefronts::change_no_bit(context);
                    crate::colours::sweeps_are_gauss_seidel(context);
                    crate::edge_stencils::agree_with_the_columns(context);
                }
                println!("rank {} passed", context.rank());
            }
            "unlike invokes" | "one long halo" | "two long halos" => {
                let layers = match &*scenario {
                    "unlike invokes" => 1,
                    "one long halo" => 8,
                    _ => 300,
                };
                let mesh = mesh_on(context, &sphere(4), layers);
                match context.rank() {
                    1 => drop(noise::<W2H, f32>(&mesh, 1).gather()),
                    _ => drop(noise::<W2H, f64>(&mesh, 1).gather()),
                }
                context.max_over_ranks(0.0);
            }
            "panic" => stencil_then_sum(context, context.rank() == 1),
            "panic on a thread" => {
                context.set_threads(2)?;
                context.with_schedule(context.schedule().task(4).overlap(false), || {
                    stencil_then_sum(context, context.rank() == 1)
                });
            }
            "missing file" if context.is_root() => {
                drop(pilaster::ugrid::read_mesh("missing.nc".as_ref())?)
            }
            "missing file" => stencil_then_sum(context, false),
            _ => drop(Surface::cubed_sphere(0)?),
        }
        Ok(())
    });
    std::process::exit((0..=255).find(|&code| ExitCode::from(code) == status).unwrap().into());
}

#[test]
fn every_check_holds_on_two_three_six_and_seven_ranks() {
    for ranks in [2, 3, 6, 7] {
        let (status, printed) = job(ranks, "checks");
        assert!(
            status == Some(0) && printed.matches(" passed").count() == ranks,
            "{ranks} ranks: {printed}"
        );
    }
}

#[test]
fn a_failure_on_one_rank_ends_the_job_with_its_cause() {
    let cases = [
        ("panic", 1, "the science went wrong"),
        ("panic on a thread", 1, "the science went wrong"),
        ("missing file", 2, "missing.nc: cannot read it"),
        ("own communicator, doomed", 1, "the user's own code went wrong"),
    ];
    for (scenario, wanted, cause) in cases {
        let (status, printed) = job(4, scenario);
        assert!(
            status == Some(wanted) && printed.contains(cause),
            "{scenario}: {status:?}, {printed}"
        );
        assert_eq!(printed.contains("rank 1 panicked"), wanted == 1, "{scenario}: {printed}");
    }
}

#[test]
fn a_message_of_the_wrong_length_ends_the_job_with_its_cause() {
    for scenario in ["unlike invokes", "one long halo", "two long halos"] {
        let (status, printed) = job(2, scenario);
        assert!(
            status == Some(1) && printed.contains("must make the same invokes"),
            "{scenario}: {printed}"
        );
    }
}

#[test]
fn an_error_on_every_rank_is_printed_once() {
    let (status, printed) = job(3, "bad input");
    assert!(status == Some(2) && printed.matches("at least one column").count() == 1, "{printed}");
}

#[test]
fn two_communicators_run_apart() {
    let (status, printed) = job(5, "own communicator");
    assert_eq!(
        (
            status,
            printed.matches("3 ranks counted 24").count(),
            printed.matches("2 ranks counted 96").count()
        ),
        (Some(0), 3, 2),
        "{printed}"
    );
}
