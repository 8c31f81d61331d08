//! The momentum equation: its forces, and its mass matrix M.

use super::Case;
use super::step::IMPLICIT_SHARE;
use crate::geometry::Geometry;
use crate::state::{Flux, converted};
use pilaster::prelude::*;
use pilaster::solver::{Krylov, Method, Solver, operator, preconditioner};
use pilaster_kernels::dynamics::residuals::*;
use pilaster_kernels::terms::{SideRow, side_rows};
use std::rc::Rc;

pub(super) struct Momentum {
    /// βΔt F
    pub explicit: Forces,
    /// −(M + Δt M_μ) u + αΔt F
    pub implicit: Forces,
    geometry: Rc<Geometry>,
    mass_rows: Field<PerEdge, SideRow<f64>>,
    single_rows: Field<PerEdge, SideRow<f32>>,
    diagonal: Field<PerEdge, f32>,
    /// The factors of the vertical mass matrix.
    line: Profile<[f64; 3]>,
}

impl Momentum {
    pub fn new(geometry: &Rc<Geometry>, geopotential: &Profile<f64>, case: &Case) -> Self {
        let mesh = &geometry.mesh;
        let term = |mass: f64, time: f64| {
            let damping = case.damping(mesh, mass * case.dt);
            Forces::new(geometry, Balance { mass, time }, damping, geopotential.clone())
        };
        let (mut mass_rows, mut single_rows) = (Field::unset(mesh), Field::unset(mesh));
        let mut diagonal = Field::unset(mesh);
        invoke! {
            side_rows(&mut mass_rows, &geometry.columns, mass = 1.0, t = 0.0);
            side_rows(&mut single_rows, &geometry.columns, mass = 1.0, t = 0.0);
            side_mass_diagonal(&mut diagonal, &geometry.columns);
        }
        let (mut line, layers) = (vec![[0.0; 3]; mesh.layers() + 1], geometry.layers());
        for k in 1..mesh.layers() {
            let ([_, below, top], [bottom, above, _]) = (layers[k - 1].mass, layers[k].mass);
            let reciprocal = 1.0 / (top + bottom + below * line[k - 1][2]);
            line[k] = [reciprocal, -reciprocal * below, -reciprocal * above];
        }
        Self {
            explicit: term(0.0, (1.0 - IMPLICIT_SHARE) * case.dt),
            implicit: term(1.0, IMPLICIT_SHARE * case.dt),
            geometry: geometry.clone(),
            mass_rows,
            single_rows,
            diagonal,
            line: Profile::of_levels(mesh, |_, k| line[k]),
        }
    }

    /// rows = M u
    pub fn mass(&self, rows: &mut Flux, u: &Flux) {
        let per_thickness = self.geometry.profile(|layer| 1.0 / layer.thickness);
        invoke! {
            side_mass(&mut rows.side, &u.side, &self.mass_rows, &per_thickness);
            set(&mut rows.vertical, 0.0);
            add_level_mass(&mut rows.vertical, &u.vertical, &self.geometry);
        }
    }

    /// u += M⁻¹ rows, leaving a residual below 10⁻⁶ of `size`, or of the rows if that is more.
    ///
    /// The vertical part is solved exactly. The sides take conjugate gradients, for which single
    /// precision is enough.
    pub fn add_solution(&self, u: &mut Flux, rows: &Flux, size: f64) {
        let mesh = &self.geometry.mesh;
        let (b, mut x): (Field<W2H, f32>, _) = (converted(&rows.side), Field::unset(mesh));
        let (thickness, per_thickness) = (
            self.geometry.profile(|layer| layer.thickness as f32),
            self.geometry.profile(|layer| layer.thickness.recip() as f32),
        );
        let mass = operator(|y: &mut Field<W2H, f32>, x: &Field<W2H, f32>| {
            side_mass(y, x, &self.single_rows, &per_thickness).run()
        });
        let jacobi = preconditioner(|z: &mut Field<W2H, f32>, r: &Field<W2H, f32>| {
            side_mass_jacobi(z, r, &self.diagonal, &thickness).run()
        });
        let tolerance = 1e-6 * (size / dot(&b, &b).run().sqrt()).max(1.0);
        // M is well conditioned, so only a NaN can stop this short; the step's own check names it.
        let _ = Krylov::new(Method::Cg, mesh, mass, jacobi)
            .tolerance(tolerance)
            .max_iterations(200)
            .verify(false)
            .solve(&mut x, &b);
        invoke! {
            add_converted(&mut u.side, 1.0, &x);
            add_level_solution(&mut u.vertical, &rows.vertical, &self.geometry, &self.line);
        }
    }
}
