#[allow(dead_code, clippy::disallowed_methods)]
#[path = "../../tests/suite/common.rs"]
mod common;
#[cfg(feature = "mpi")]
#[path = "../../tests/suite/mpirun.rs"]
mod mpirun;

use super::*;
use pilaster::solver::Preconditioner;

#[test]
fn order_p_converges_at_order_p_plus_one_in_few_iterations() {
    for (order, solve) in [solve::<0>, solve::<1>, solve::<2>].into_iter().enumerate() {
        let [coarse, fine] =
            [4, 8].map(|n| solve(&shell::mesh(&Context::serial(), n).unwrap()).unwrap());
        let rate = pilaster::math::log2(coarse.1 / fine.1);
        assert!(
            (rate - order as f64 - 1.0).abs() < 0.15 && fine.0 <= 8,
            "order {order}: {coarse:?}, {fine:?}"
        );
    }
}

/// A mesh whose columns are renumbered and reoriented.
fn scrambled(context: &Context, n: usize) -> Mesh {
    let surface = common::scrambled(&common::sphere(n), 1);
    Mesh::new(context, &surface, &Levels::uniform(3, 0.1).unwrap()).unwrap()
}

#[test]
fn the_iterations_do_not_grow_on_a_reoriented_mesh() {
    let [coarse, fine] = [8, 32].map(|n| solve::<1>(&scrambled(&Context::serial(), n)).unwrap().0);
    assert!(fine <= coarse + 2, "{coarse} iterations, then {fine}");
}

#[test]
fn the_cycle_is_symmetric() {
    let status = pilaster::launch(|context| {
        context.set_schedule(context.schedule().checking(true));
        let mesh = scrambled(context, 4);
        let (mut matrix, [mut x, mut y]) =
            (Field::unset(&mesh), <[Field<Trace<1>>; 2]>::zeros(&mesh));
        condense(&mut matrix, &mut x, &Tables::new::<1>()).run();
        let ([a, b], mut cycle) =
            ([1, 2].map(|seed| common::noise(&mesh, seed)), TraceMultigrid::new(&Rc::new(matrix)));
        cycle.precondition(&mut x, &a);
        cycle.precondition(&mut y, &b);
        invoke! { let one = dot(&x, &b); let other = dot(&y, &a); let energy = dot(&x, &a); }
        assert!((one - other).abs() < 1e-12 * energy, "{one} and {other}, of {energy}");
        println!("checksum {}", x.checksum());
        Ok(())
    });
    assert_eq!(status, std::process::ExitCode::SUCCESS);
}

#[cfg(feature = "mpi")]
#[test]
fn and_has_the_same_bits_on_any_ranks() {
    let checksums = [1, 4].map(|ranks| {
        let mut job = mpirun::mpirun(ranks, std::env::current_exe().unwrap());
        let output =
            job.args(["--exact", "tests::the_cycle_is_symmetric", "--nocapture"]).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(output.status.success(), "{printed}{}", String::from_utf8_lossy(&output.stderr));
        printed.split("checksum ").nth(1).and_then(|rest| rest.lines().next()).map(String::from)
    });
    assert!(checksums[0].is_some() && checksums[0] == checksums[1], "{checksums:?}");
}
