//! Each kernel of the solvers at C96, on one thread, beside STREAM triad from the same run.

use criterion::Criterion;
use pilaster::Context;
use pilaster_apps::workloads;

fn main() -> pilaster::Result<()> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let problem = pilaster_benches::problem(&Context::serial(), 96)?;
    for workload in workloads::kernels(&problem) {
        let (mut work, mut outcome) = ((workload.prepare)(), Ok(()));
        pilaster::bench::criterion(&mut criterion, &workload.name, &problem.geometry.mesh, || {
            outcome = work()
        });
        outcome?;
    }
    criterion.final_summary();
    Ok(())
}
