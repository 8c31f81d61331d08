//! Configuration 1: the approximate Schur complement, with pressure multigrid.

#![forbid(unsafe_code)]

use pilaster::solver::{Krylov, Method};
use pilaster_apps::linear::*;

fn main() -> std::process::ExitCode {
    pilaster::math::declare_portable();
    pilaster_apps::demo::run(|system| {
        let operator = MixedOperator::new(system);
        let v_cycle =
            pressure_multigrid(system, &PressureOperator::new(system), MultigridConfig::default());
        let schur = SchurPreconditioner::new(&operator, v_cycle);
        let krylov = Krylov::new(Method::BiCgStab, system.mesh(), operator.clone(), schur);
        Eliminated::new(system, Weighted(operator, krylov))
    })
}
