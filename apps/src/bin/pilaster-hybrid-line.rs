//! Configuration 2: hybridisation, with the line smoother alone.

#![forbid(unsafe_code)]

use pilaster::solver::{Krylov, Method};
use pilaster_apps::linear::*;

fn main() -> std::process::ExitCode {
    pilaster::math::declare_portable();
    pilaster_apps::demo::run(|system| {
        let operator = TraceOperator::new(system);
        let smoother = LineSmoother::new(&operator, 0.6).steps(2);
        let krylov = Krylov::new(Method::BiCgStab, system.mesh(), operator.clone(), smoother)
            .max_iterations(5000)
            .patience(1000);
        Eliminated::new(system, Hybridised::new(&operator, krylov.verify(false)))
    })
}
