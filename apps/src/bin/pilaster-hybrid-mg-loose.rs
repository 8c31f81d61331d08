//! Configuration 3b: non-nested multigrid, with the pressure equation solved loosely.

#![forbid(unsafe_code)]

use pilaster::solver::{Krylov, Method, Solver};
use pilaster_apps::linear::*;

fn main() -> std::process::ExitCode {
    pilaster::math::declare_portable();
    pilaster_apps::demo::run(|system| {
        let (operator, pressure) = (TraceOperator::new(system), PressureOperator::new(system));
        let v_cycle = pressure_multigrid(system, &pressure, MultigridConfig::default());
        let coarse = Krylov::new(Method::BiCgStab, system.mesh(), pressure.clone(), v_cycle);
        let coarse = coarse.tolerance(1e-2).verify(false).into_preconditioner();
        let cycle = TwoLevel::new(LineSmoother::new(&operator, 0.6), 1, 2, &pressure, coarse);
        let krylov = Krylov::new(Method::BiCgStab, system.mesh(), operator.clone(), cycle);
        Eliminated::new(system, Hybridised::new(&operator, krylov.verify(false)))
    })
}
