//! Configuration 3c: non-nested multigrid, with one V-cycle for the pressure.

#![forbid(unsafe_code)]

use pilaster::solver::{Krylov, Method};
use pilaster_apps::linear::*;

fn main() -> std::process::ExitCode {
    pilaster::math::declare_portable();
    pilaster_apps::demo::run(|system| {
        let (operator, pressure) = (TraceOperator::new(system), PressureOperator::new(system));
        let v_cycle = pressure_multigrid(system, &pressure, MultigridConfig::default());
        let cycle = TwoLevel::new(LineSmoother::new(&operator, 0.6), 1, 2, &pressure, v_cycle);
        let krylov = Krylov::new(Method::BiCgStab, system.mesh(), operator.clone(), cycle);
        Eliminated::new(system, Hybridised::new(&operator, krylov.verify(false)))
    })
}
