//! The trace operator, with static condensation and recovery.

use super::LinearSystem;
use crate::state::Mixed;
use pilaster::prelude::*;
use pilaster::solver::LinearOperator;
use pilaster_kernels::linear::hybrid::*;
use std::rc::Rc;

bundle! {
    /// One value for every face, walls included.
    pub struct Traces<T> {
        /// On side faces.
        pub side: Field<TraceH, T>,
        /// On bottom and top faces.
        pub vertical: Field<TraceV, T>,
    }
}

/// S = Cᵀ A⁻¹ K: from traces of the pressure to the fluxes that they fail to balance at each face.
#[derive(Debug)]
pub struct TraceOperator {
    pub(super) sides: Field<PerColumn, SideInverse<f64>>,
    pub(super) layer: Profile<[f64; 3]>,
    pub(super) vertical: Field<Multi<W3, 3>>,
    pub(super) weights: Field<Broken<Trace>>,
    pub(super) half_gradient: Field<W3>,
    pub(super) level_gradient: Field<Wtheta>,
    source: Field<W3>,
    pub(super) system: Rc<LinearSystem>,
}

/// Calls a kernel whose first arguments are an operator's factorised cells.
macro_rules! on_cells {
    ($kernel:ident, $s:expr, $($argument:expr),*) => {
        $kernel(&$s.sides, &$s.layer, &$s.vertical, &$s.weights, &$s.half_gradient, &$s.level_gradient, $($argument),*)
    };
}
pub(super) use on_cells;

impl TraceOperator {
    /// Factorises every cell's system, into twelve numbers. On several ranks the mesh needs a
    /// halo two columns deep.
    pub fn new(system: &LinearSystem) -> Rc<Self> {
        let (mesh, geometry, air, t) =
            (system.mesh(), &system.geometry, &system.air, system.implicit);
        let mut new = Self {
            sides: Field::zeros(mesh),
            layer: geometry.profile(|layer| [layer.thickness, layer.tilt[0], layer.tilt[1]]),
            vertical: Field::zeros(mesh),
            weights: Field::zeros(mesh),
            half_gradient: Field::zeros(mesh),
            level_gradient: Field::zeros(mesh),
            source: Field::zeros(mesh),
            system: system.shared(),
        };
        let mass = geometry.vertical_mass();
        invoke! {
            invert_sides(&mut new.sides, &geometry.columns, t.momentum);
            gradient_coefficients(&mut new.half_gradient, &mut new.level_gradient, &air.theta, t.momentum);
            factorise_cells(
                &mut new.vertical, &mut new.weights, &mut new.source, &new.sides, &new.layer, &new.half_gradient, &new.level_gradient,
                &system.stiffness, &air.theta, &air.density, &air.exner, &geometry.columns, &mass, &geometry.volume, t,
            );
        }
        Rc::new(new)
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        self.source.mesh()
    }

    /// r = b − S λ
    pub fn residual(&self, r: &mut Traces, traces: &Traces, b: &Traces) {
        let _timer = self.mesh().context().timer("operator");
        invoke! {
            copy(r, b);
            on_cells!(add_trace_operator, self, &mut r.side, &mut r.vertical, &traces.side, &traces.vertical, -1.0);
        }
    }

    /// b = Cᵀ A⁻¹ rhs
    pub fn condense(&self, b: &mut Traces, rhs: &Mixed) {
        let _timer = self.mesh().context().timer("condensation and recovery");
        invoke! {
            set(b, 0.0);
            on_cells!(condense, self, &mut b.side, &mut b.vertical, &rhs.flux.side, &rhs.flux.vertical, &rhs.exner, &self.source);
        }
    }

    /// x = A⁻¹ (rhs − K λ), with each face's two fluxes averaged.
    pub fn recover(&self, x: &mut Mixed, traces: &Traces, rhs: &Mixed) {
        let _timer = self.mesh().context().timer("condensation and recovery");
        invoke! {
            set(&mut x.flux.side, 0.0);
            on_cells!(
                recover_cells, self, &mut x.flux.side, &mut x.flux.vertical, &mut x.exner, &traces.side, &traces.vertical,
                &rhs.flux.side, &rhs.flux.vertical, &rhs.exner, &self.source
            );
        }
    }
}

impl LinearOperator<Traces> for TraceOperator {
    fn apply(&self, y: &mut Traces, x: &Traces) {
        let _timer = self.mesh().context().timer("operator");
        invoke! {
            set(y, 0.0);
            on_cells!(add_trace_operator, self, &mut y.side, &mut y.vertical, &x.side, &x.vertical, 1.0);
        }
    }
}
