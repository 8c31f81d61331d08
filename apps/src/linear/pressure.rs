//! The pressure operator and its multigrid.

use super::{CoarseSolver, LinearSystem, MultigridConfig, SchurConfig};
use pilaster::prelude::*;
use pilaster::solver::{Level, LinearOperator, Multigrid, Preconditioner};
use pilaster_kernels::linear::pressure::*;
use pilaster_kernels::transfer::{prolong_add, restrict_sum};
use std::mem::swap;
use std::rc::Rc;

/// The least share of a row's sum in its horizontal diagonal at which single precision serves.
pub(super) const LEAST_FOR_SINGLE: f64 = 1e-3;

/// H, the Schur complement of the mixed operator with its momentum block lumped.
#[derive(Debug)]
pub struct PressureOperator<T: Real = f64> {
    couplings: Couplings<T>,
    /// One minus the spectral radius of line Jacobi, estimated.
    local: f64,
    config: SchurConfig,
}

impl<T: Real> PressureOperator<T> {
    /// Works out its couplings, and factorises its tridiagonal part.
    pub fn new(system: &LinearSystem) -> Rc<Self> {
        Self::lumped(system, SchurConfig::default())
    }

    /// The same with the lumped mass scaled.
    pub fn lumped(system: &LinearSystem, config: SchurConfig) -> Rc<Self> {
        let mut couplings = Couplings::unset(system.mesh());
        invoke! {
            conductances(&mut couplings.conductance, system, gain = 1.0 / config.side_mass);
            let local = cell_couplings(&mut couplings.cells, &couplings.conductance, system);
        }
        Rc::new(Self { couplings, local, config })
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        self.couplings.mesh()
    }

    /// Whether preconditioners in `f32` take about as few iterations as those in `f64`. They do until sound
    /// crosses about thirty columns in a step: beyond that, their rounding hides a row's sum.
    pub fn suits_single_precision(&self) -> bool {
        self.local > LEAST_FOR_SINGLE
    }

    /// y = x + ω L⁻¹ (b − H x), where L is the tridiagonal part of H.
    pub fn smooth(&self, y: &mut Field<W3, T>, x: &Field<W3, T>, b: &Field<W3, T>, weight: T) {
        invoke! { relax_lines(y, x, b, &self.couplings, weight); }
    }
}

impl<T: Real> LinearOperator<Field<W3, T>> for PressureOperator<T> {
    fn apply(&self, y: &mut Field<W3, T>, x: &Field<W3, T>) {
        invoke! { pressure_rows(y, x, &self.couplings); }
    }
}

/// Line Jacobi on one mesh.
struct Smoother<T: Real> {
    operator: Rc<PressureOperator<T>>,
    config: MultigridConfig,
    spare: Field<W3, T>,
}

impl<T: Real> Smoother<T> {
    fn new(operator: Rc<PressureOperator<T>>, config: MultigridConfig) -> Self {
        Self { spare: Field::unset(operator.mesh()), operator, config }
    }

    fn sweep(&mut self, x: &mut Field<W3, T>, b: &Field<W3, T>, steps: usize) {
        let (h, spare, weight) =
            (&self.operator.couplings, &mut self.spare, T::of(self.config.weight));
        if steps % 2 == 1 {
            invoke! { relax_lines(spare, x, b, h, weight); }
            swap(x, spare);
        }
        // In one invoke, the second of a pair finds the couplings in cache.
        for _ in 0..steps / 2 {
            invoke! {
                relax_lines(spare, x, b, h, weight);
                relax_lines(x, spare, b, h, weight);
            }
        }
    }

    fn sweep_from_zero(&mut self, x: &mut Field<W3, T>, b: &Field<W3, T>, steps: usize) {
        if steps == 0 {
            return invoke! { set(x, T::ZERO); };
        }
        invoke! { solve_lines(x, b, &self.operator.couplings.cells.line, T::of(self.config.weight)); }
        self.sweep(x, b, steps - 1);
    }
}

impl<T: Real> Level<Field<W3, T>> for Smoother<T> {
    fn coarse_mesh(&self) -> &Mesh {
        self.operator.mesh().coarser().expect("only a level with a coarser mesh is smoothed")
    }

    fn presmooth(&mut self, x: &mut Field<W3, T>, b: &Field<W3, T>) {
        self.sweep_from_zero(x, b, self.config.presmooth);
    }

    fn restrict_residual(&mut self, coarse: &mut Field<W3, T>, x: &Field<W3, T>, b: &Field<W3, T>) {
        let (h, r) = (&self.operator.couplings, &mut self.spare);
        match self.config.presmooth {
            0 => return invoke! { restrict_sum(coarse, b); },
            1 => {
                invoke! { residual_of_lines(r, x, b, h, T::of(self.config.weight)); }
            }
            _ => invoke! {
                pressure_rows(r, x, h);
                aypx(r, -T::ONE, b);
            },
        }
        invoke! { restrict_sum(coarse, r); }
    }

    fn prolong(&mut self, x: &mut Field<W3, T>, coarse: &Field<W3, T>) {
        invoke! { prolong_add(x, coarse); }
    }

    fn postsmooth(&mut self, x: &mut Field<W3, T>, b: &Field<W3, T>) {
        self.sweep(x, b, self.config.postsmooth);
    }
}

/// What stands in for H⁻¹ on the coarsest mesh.
struct Coarsest<T: Real> {
    smoother: Smoother<T>,
    steps: usize,
    /// For Chebyshev acceleration, the spectral radius that it is tuned to, and the iterate before last.
    acceleration: Option<(f64, Field<W3, T>)>,
}

impl<T: Real> Coarsest<T> {
    /// Below this, a few Jacobi steps leave most of the smooth error.
    const WEAK: f64 = 0.05;

    fn new(smoother: Smoother<T>, missing_levels: bool) -> Self {
        let (config, mesh) = (smoother.config, smoother.operator.mesh());
        // Nothing but a horizontal constant is smoother than the mesh is long.
        let local = smoother.operator.local.max((mesh.columns() as f64).powi(-2)).max(1e-5);
        let (accelerate, steps) = match config.coarse_solver {
            CoarseSolver::Auto if missing_levels || local < Self::WEAK => {
                (true, config.coarse_steps.max((1.5 / local.sqrt()).ceil() as usize))
            }
            CoarseSolver::Auto | CoarseSolver::Jacobi => (false, config.coarse_steps),
            CoarseSolver::Chebyshev => (true, config.coarse_steps),
        };
        let acceleration = accelerate.then(|| (1.0 - local, Field::unset(mesh)));
        Self { smoother, steps, acceleration }
    }
}

impl<T: Real> Preconditioner<Field<W3, T>> for Coarsest<T> {
    fn precondition(&mut self, x: &mut Field<W3, T>, b: &Field<W3, T>) {
        let Some((radius, older)) = &mut self.acceleration else {
            return self.smoother.sweep_from_zero(x, b, self.steps);
        };
        // The semi-iterative method of Golub and Varga: a fixed polynomial, so it needs no sums.
        let (h, jacobi) = (&self.smoother.operator.couplings, &mut self.smoother.spare);
        invoke! {
            set(older, T::ZERO);
            solve_lines(x, b, &h.cells.line, T::ONE);
        }
        let mut weight = 2.0;
        for _ in 1..self.steps {
            weight = 1.0 / (1.0 - 0.25 * *radius * *radius * weight);
            invoke! {
                relax_lines(jacobi, x, b, h, T::ONE);
                axpby(older, T::of(weight), jacobi, T::of(1.0 - weight));
            }
            swap(x, older);
        }
    }
}

/// One V-cycle for the system's pressure operator `finest`. Each coarser operator is built afresh,
/// on its own mesh.
pub fn pressure_multigrid<T: Real>(
    system: &LinearSystem,
    finest: &Rc<PressureOperator<T>>,
    config: MultigridConfig,
) -> impl Preconditioner<Field<W3, T>> + use<T> {
    let mut levels = vec![Smoother::new(finest.clone(), config)];
    // What a coarse mesh corrects is smooth along the layers, but not across them.
    let lumping = SchurConfig { side_mass: 1.0, ..finest.config };
    let mut coarse: Option<Rc<LinearSystem>> = None;
    while levels.len() < config.levels {
        coarse = coarse.as_deref().unwrap_or(system).coarser();
        let Some(system) = &coarse else { break };
        levels.push(Smoother::new(PressureOperator::lumped(system, lumping), config));
    }
    let missing_levels = levels.len() < config.levels;
    let coarsest = Coarsest::new(levels.pop().expect("there is a finest level"), missing_levels);
    Multigrid::new(levels, coarsest)
}
