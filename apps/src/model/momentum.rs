//! The momentum equation: its forces, and its mass matrix M.

use super::Case;
use super::step::IMPLICIT_SHARE;
use crate::geometry::Geometry;
use crate::state::{Flux, converted};
use pilaster::prelude::*;
use pilaster::solver::{
    Krylov, LinearOperator, Method, Preconditioner, Solver, operator, preconditioner,
};
use pilaster_kernels::dynamics::gravity::Geopotential;
use pilaster_kernels::dynamics::residuals::*;
use pilaster_kernels::dynamics::sloping_mass::{level_mass_jacobi, mass_rows, vertical_masses};
use pilaster_kernels::terms::{Inertia, SideRow, side_rows};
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
    /// Over a ground, M in both precisions.
    sloping: Option<(SlopingMass<f64>, SlopingMass<f32>)>,
}

struct SlopingMass<T: Real> {
    inertia: Inertia<T>,
    factors: Rc<Field<W3, T>>,
}

impl<T: Real> SlopingMass<T> {
    fn new(geometry: &Geometry, factors: Rc<Field<W3, T>>) -> Self {
        Self { inertia: Inertia::new(geometry, 1.0, 0.0), factors }
    }

    fn apply(&self, rows: &mut Flux<T>, u: &Flux<T>) {
        invoke! { mass_rows(rows, u, &self.inertia, &self.factors); }
    }
}

/// M⁻¹ rows by conjugate gradients, to 10⁻⁶ of `size`, or of the rows if that is more.
fn solved<V: Vector<Number = f32>>(
    rows: &V,
    size: f64,
    mass: impl LinearOperator<V>,
    jacobi: impl Preconditioner<V>,
) -> V {
    let (mut x, tolerance) =
        (V::unset(rows.mesh()), 1e-6 * (size / dot(rows, rows).run().sqrt()).max(1.0));
    // M is well conditioned, so only a NaN can stop this short; the step's own check names it.
    let _ = Krylov::new(Method::Cg, rows.mesh(), mass, jacobi)
        .tolerance(tolerance)
        .max_iterations(200)
        .verify(false)
        .solve(&mut x, rows);
    x
}

impl Momentum {
    pub fn new(geometry: &Rc<Geometry>, geopotential: &Rc<Geopotential>, case: &Case) -> Self {
        let mesh = &geometry.mesh;
        let factors = mesh.has_ground().then(|| {
            let mut factors = Field::unset(mesh);
            invoke! { vertical_masses(&mut factors, geometry); }
            Rc::new(factors)
        });
        let term = |mass: f64, time: f64| {
            let damping = case.damping(mesh, mass * case.dt);
            Forces::new(
                geometry,
                Balance { mass, time },
                |k| damping.row(k),
                geopotential,
                factors.as_ref(),
            )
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
            sloping: factors.map(|factors| {
                let single = SlopingMass::new(geometry, Rc::new(converted(&*factors)));
                (SlopingMass::new(geometry, factors), single)
            }),
        }
    }

    /// rows = M u
    pub fn mass(&self, rows: &mut Flux, u: &Flux) {
        if let Some((mass, _)) = &self.sloping {
            return mass.apply(rows, u);
        }
        let per_thickness = self.geometry.profile(|layer| 1.0 / layer.thickness);
        invoke! {
            side_mass(&mut rows.side, &u.side, &self.mass_rows, &per_thickness);
            set(&mut rows.vertical, 0.0);
            add_level_mass(&mut rows.vertical, &u.vertical, &self.geometry);
        }
    }

    /// u += M⁻¹ rows, leaving a residual below 10⁻⁶ of `size`, or of the rows if that is more.
    ///
    /// Single precision is enough for that. Over flat ground the vertical part stands alone, and is solved exactly.
    pub fn add_solution(&self, u: &mut Flux, rows: &Flux, size: f64) {
        let thickness = self.geometry.profile(|layer| layer.thickness as f32);
        if let Some((_, mass)) = &self.sloping {
            let jacobi = preconditioner(|z: &mut Flux<f32>, r: &Flux<f32>| {
                invoke! {
                    side_mass_jacobi(&mut z.side, &r.side, &self.diagonal, &thickness);
                    level_mass_jacobi(&mut z.vertical, &r.vertical, &mass.inertia, &mass.factors);
                }
            });
            let x = solved(&converted(rows), size, operator(|y, x| mass.apply(y, x)), jacobi);
            return invoke! { add_converted(u, 1.0, &x); };
        }
        let per_thickness = self.geometry.profile(|layer| layer.thickness.recip() as f32);
        let mass = operator(|y: &mut Field<W2H, f32>, x: &Field<W2H, f32>| {
            side_mass(y, x, &self.single_rows, &per_thickness).run()
        });
        let jacobi = preconditioner(|z: &mut Field<W2H, f32>, r: &Field<W2H, f32>| {
            side_mass_jacobi(z, r, &self.diagonal, &thickness).run()
        });
        let x = solved(&converted(&rows.side), size, mass, jacobi);
        invoke! {
            add_converted(&mut u.side, 1.0, &x);
            add_level_solution(&mut u.vertical, &rows.vertical, &self.geometry, &self.line);
        }
    }
}
