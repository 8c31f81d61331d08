//! Configuration 1, iterating on all four variables.

#![forbid(unsafe_code)]

use pilaster::solver::{Krylov, Method};
use pilaster_apps::linear::*;

fn main() -> std::process::ExitCode {
    pilaster::math::declare_portable();
    pilaster_apps::demo::run(|system| {
        let mixed = MixedOperator::new(system);
        let operator = UnreducedOperator::new(system, &mixed);
        let v_cycle =
            pressure_multigrid(system, &PressureOperator::new(system), MultigridConfig::default());
        let schur = operator.eliminating(SchurPreconditioner::new(&mixed, v_cycle));
        Unreduced::new(
            &operator,
            Krylov::new(Method::BiCgStab, system.mesh(), operator.clone(), schur),
        )
    })
}
