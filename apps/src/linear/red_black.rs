//! The pressure V-cycle with red and black lines.

use super::{LinearSystem, MultigridConfig};
use pilaster::math;
use pilaster::prelude::*;
use pilaster::solver::{Level, Multigrid, Preconditioner};
use pilaster_kernels::linear::red_black::*;
use pilaster_kernels::transfer::{prolong_add, restrict_sum};
use std::rc::Rc;

/// Sweeps on one mesh.
struct Smoother<T: Real> {
    h: Sweeps<T>,
    /// The sweeps after the first, and their weight.
    sweeps: usize,
    weight: Option<T>,
    /// What the first sweep leaves. It stays zero in black columns.
    residual: Option<Field<W3, T>>,
}

impl<T: Real> Smoother<T> {
    /// If the slowest error that the sweeps must damp has less than this share of a diagonal to
    /// hold it, they are over-relaxed. Square cells have a half, and a cubed sphere's about a third.
    const STIFF: f64 = 0.2;

    fn new(
        system: &LinearSystem,
        lumping: Lumping,
        least_sweeps: usize,
        is_coarsest: bool,
    ) -> Self {
        let mesh = system.mesh();
        let mut h = Sweeps::unset(mesh);
        // A coarser mesh takes the errors that are smooth both ways. In long cells those that are smooth
        // across the short side alone are left, and only the long side holds them.
        let weak_share = if is_coarsest { 0.0 } else { 1.0 };
        invoke! {
            side_couplings(&mut h.conductance, system, lumping);
            let held = line_factors(&mut h.line, &h.conductance, system, [lumping.vertical_gain, weak_share]);
        }
        // Nothing but a horizontal constant is smoother than the mesh is long.
        let held = held.max((mesh.columns() as f64).powi(-2)).max(1e-5);
        // Young's best weight, with which a sweep cuts those errors by the weight less one.
        let weight = 2.0 / (1.0 + (held * (2.0 - held)).sqrt());
        let wanted = if is_coarsest { 0.05 } else { 0.25 };
        let (sweeps, weight) = match held < Self::STIFF {
            true => {
                ((math::ln(wanted) / math::ln(weight - 1.0)).ceil() as usize, Some(T::of(weight)))
            }
            false => (0, None),
        };
        let residual = (!is_coarsest).then(|| Field::zeros(mesh));
        Self { h, sweeps: sweeps.max(least_sweeps), weight, residual }
    }

    fn sweep(&self, x: &mut Field<W3, T>, b: &Field<W3, T>) {
        let colours = b.mesh().colours();
        for _ in 0..self.sweeps {
            invoke! {
                for &colour in colours {
                    match self.weight {
                        Some(weight) => { over_relax(x, b, &self.h, weight, colour); }
                        None => { solve_again(x, b, &self.h, colour); }
                    }
                }
            }
        }
    }
}

impl<T: Real> Level<Field<W3, T>> for Smoother<T> {
    fn coarse_mesh(&self) -> &Mesh {
        self.h.mesh().coarser().expect("only a level with a coarser mesh is smoothed")
    }

    fn presmooth(&mut self, x: &mut Field<W3, T>, b: &Field<W3, T>) {
        let colours = b.mesh().colours();
        invoke! {
            solve_alone(x, b, &self.h.line, Colour::RED);
            for &colour in &colours[1..] {
                solve_after(x, b, &self.h, colour);
            }
            // Here it finds its fields in cache.
            if let Some(r) = &mut self.residual {
                for &colour in &colours[..colours.len() - 1] {
                    residual_of_sweep(r, x, &self.h, colour);
                }
            }
        }
    }

    fn restrict_residual(&mut self, coarse: &mut Field<W3, T>, _: &Field<W3, T>, _: &Field<W3, T>) {
        let r = self.residual.as_ref().expect("only the coarsest level has none");
        invoke! { restrict_sum(coarse, r); }
    }

    fn prolong(&mut self, x: &mut Field<W3, T>, coarse: &Field<W3, T>) {
        if self.weight.is_some() {
            return invoke! { prolong_add(x, coarse); };
        }
        // The next sweep replaces the red columns unseen.
        invoke! {
            for &colour in &self.h.mesh().colours()[1..] {
                add_parent(x, coarse, colour);
            }
        }
    }

    fn postsmooth(&mut self, x: &mut Field<W3, T>, b: &Field<W3, T>) {
        self.sweep(x, b);
    }
}

impl<T: Real> Preconditioner<Field<W3, T>> for Smoother<T> {
    fn precondition(&mut self, x: &mut Field<W3, T>, b: &Field<W3, T>) {
        self.presmooth(x, b);
        self.sweep(x, b);
    }
}

/// One V-cycle for ρ H, whose right-hand side is a mass. Each mesh gets as many sweeps as the
/// shape of its cells needs, and at least those of `config`.
pub(super) fn mass_cycle<T: Real>(
    system: &LinearSystem,
    [finest, coarser]: [Lumping; 2],
    config: MultigridConfig,
) -> impl Preconditioner<Field<W3, T>> + use<T> {
    let count = system.mesh().hierarchy().count().min(config.levels);
    let (mut levels, mut coarse) = (Vec::new(), None::<Rc<LinearSystem>>);
    for level in 1..=count {
        let own = coarse.as_deref().unwrap_or(system);
        let sweeps = if level < count { config.postsmooth } else { config.coarse_steps - 1 };
        levels.push(Smoother::new(
            own,
            if level == 1 { finest } else { coarser },
            sweeps,
            level == count,
        ));
        coarse = (level < count).then(|| own.coarser()).flatten();
    }
    let coarsest = levels.pop().expect("there is a finest level");
    Multigrid::new(levels, coarsest)
}

/// The plain lumped mass on the finest mesh and the others, with that of side faces scaled on the first.
pub(super) fn lumpings(side_mass: f64) -> [Lumping; 2] {
    let plain = Lumping { side_gain: 1.0, vertical_gain: 1.0, skew: 0.0 };
    [Lumping { side_gain: side_mass.recip(), ..plain }, plain]
}

/// The same cycle for H itself, with the lumped mass of side faces on the finest mesh scaled.
pub fn red_black_multigrid<T: Real>(
    system: &LinearSystem,
    side_mass: f64,
    config: MultigridConfig,
) -> impl Preconditioner<Field<W3, T>> + use<T> {
    lumped_cycle(system, lumpings(side_mass), config)
}

/// The same with any lumpings.
pub(super) fn lumped_cycle<T: Real>(
    system: &LinearSystem,
    lumpings: [Lumping; 2],
    config: MultigridConfig,
) -> impl Preconditioner<Field<W3, T>> + use<T> {
    let mut cycle = mass_cycle(system, lumpings, config);
    let [mut density, mut mass] = <[Field<W3, T>; 2]>::unset(system.mesh());
    invoke! { convert(&mut density, &system.air.density); }
    pilaster::solver::preconditioner(move |x: &mut Field<W3, T>, b: &Field<W3, T>| {
        invoke! { multiply(&mut mass, &density, b); }
        cycle.precondition(x, &mass);
    })
}
