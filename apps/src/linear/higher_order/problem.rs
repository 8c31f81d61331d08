//! One system of some order, with one right-hand side.

use super::compose::Composed;
use super::passes::Weighted;
use super::{Order, check_solver};
use crate::linear::problem::{check_air, standard_planet};
use crate::linear::{self, Implicit, Solution, SolverConfig};
use crate::state::State;
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, relative_norm};
use pilaster::{Result, require};
use pilaster_kernels::higher_order::coefficients::{Nodes, Reference};
use pilaster_kernels::higher_order::element::Element;
use pilaster_kernels::higher_order::forcing;
use pilaster_kernels::higher_order::manufactured::Manufactured;
use pilaster_kernels::higher_order::mixed::density_increment;
use pilaster_kernels::higher_order::vectors::{Mixed, cell_means};
use std::cell::RefCell;
use std::rc::Rc;

/// The standard reference state, and a right-hand side.
#[derive(Debug)]
pub struct Problem {
    pub(super) mesh: Mesh,
    pub(super) element: Element,
    pub(super) air: Reference,
    pub(super) rotation: Vec3,
    pub(super) implicit: Implicit,
    /// The rows of the 2×2 system, without their weights.
    pub(super) rows: Mixed,
    /// R_ρ
    density: Field<Many<W3>>,
    exact: Option<Manufactured>,
}

/// The increments of the fluxes, of Π and of density.
#[derive(Debug)]
#[non_exhaustive]
pub struct Increment {
    /// The fluxes and Π′, in a layout that is no part of the API.
    #[doc(hidden)]
    pub mixed: Mixed,
    /// ρ′, likewise.
    #[doc(hidden)]
    pub density: Field<Many<W3>>,
}

impl Increment {
    /// A hash of every value, the same on any ranks and threads.
    pub fn checksum(&self) -> u64 {
        self.mixed.checksum() ^ self.density.checksum().rotate_left(1)
    }
}

impl Problem {
    /// The state of the lowest order's [standard problem](linear::Problem::standard), and the same waves as its forcing.
    pub fn standard(
        surface: &Surface,
        mesh: &Mesh,
        order: Order,
        implicit: Implicit,
    ) -> Result<Self> {
        require!(!mesh.has_ground(), "the elements of order {order} need flat ground");
        let ((rotation, waves, atmosphere), element) =
            (standard_planet(surface, mesh), Element::new(mesh, order));
        let air = Reference::new(&mesh.with_levels(&element.sub_levels()?), &element, &atmosphere);
        check_air(min(&air.density).run(), mesh)?;
        require!(
            min(&Nodes::new(&element, &air, implicit).stiffness).run() > 0.0,
            "the layers are too thick for order {order}: the polynomial of θ falls with height. Use more layers"
        );
        let (rows, density) = forcing::standard(&element, &air, &waves);
        Ok(Self {
            mesh: mesh.clone(),
            element,
            air,
            rotation,
            implicit,
            rows,
            density,
            exact: None,
        })
    }

    /// The same state on a whole sphere, with the right-hand side of a smooth solution that is known.
    pub fn manufactured(
        surface: &Surface,
        mesh: &Mesh,
        order: Order,
        implicit: Implicit,
    ) -> Result<Self> {
        let mut problem = Self::standard(surface, mesh, order, implicit)?;
        let exact = Manufactured::new(mesh, problem.rotation, implicit)?;
        invoke! { set(&mut problem.density, 0.0); }
        Ok(Self { rows: exact.rows(&problem.element, &problem.air), exact: Some(exact), ..problem })
    }

    /// The orders of its elements.
    pub fn order(&self) -> Order {
        self.element.order
    }

    /// Solves as a configuration says, if that [serves every order](check_solver). `monitor` gets the number
    /// and the residual of each iteration.
    pub fn solve(
        &self,
        config: &SolverConfig,
        monitor: impl FnMut(usize, f64) + 'static,
    ) -> Result<Solution<Increment>> {
        self.solve_monitored(config, Rc::new(RefCell::new(monitor)))
    }

    /// Not generic, so that the kernels are compiled here and not again for each caller.
    fn solve_monitored(
        &self,
        config: &SolverConfig,
        monitor: Rc<RefCell<dyn FnMut(usize, f64)>>,
    ) -> Result<Solution<Increment>> {
        check_solver(config)?;
        let set_up = || Composed::new(self, config, monitor);
        let (solution, solver) = Solution::timed(
            self.mesh.context(),
            self.zeros(),
            set_up,
            |solver, x| {
                let report = solver.solve(&mut x.mixed, &self.rows);
                invoke! {
                    copy(&mut x.density, &self.density);
                    density_increment(&mut x.density, &x.mixed, &solver.system.operator.0, &self.air);
                }
                report
            },
        );
        let Weighted { operator, b, residual: mut r, .. } = { solver }.system;
        operator.residual(&mut r, &solution.increment.mixed, &b);
        Ok(Solution { true_residual: relative_norm(&r, &b), ..solution })
    }

    pub(super) fn zeros(&self) -> Increment {
        Increment {
            mixed: Mixed::new(self.density.mesh(), self.order()),
            density: self.density.clone(),
        }
    }

    /// The means of Π′ and of ρ′ over each cell, weighted by volume.
    pub fn cell_means(&self, x: &Increment) -> [Field<W3>; 2] {
        [&x.mixed.exner, &x.density].map(|values| {
            let mut means = Field::unset(&self.mesh);
            invoke! { cell_means(&mut means, values, &self.air.volume, self.order().up()); }
            means
        })
    }

    /// For a [manufactured](Self::manufactured) problem, the relative errors of Π′ and of the horizontal wind, in L₂.
    pub fn errors(&self, x: &Increment) -> Option<[f64; 2]> {
        self.exact.map(|exact| exact.errors(&self.element, &x.mixed))
    }

    /// Solves a problem of order 0 with the lowest order's own solvers, which are quicker and more.
    ///
    /// # Panics
    ///
    /// At any other order.
    #[doc(hidden)]
    pub fn solve_at_lowest_order(
        &self,
        surface: &Surface,
        config: &SolverConfig,
        monitor: impl FnMut(usize, f64) + 'static,
    ) -> Result<Solution<Increment>> {
        assert!(self.order().is_lowest(), "the problem is of order {}", self.order());
        let mut lowest = linear::Problem::standard(surface, self.density.mesh(), self.implicit)?;
        let State { flux, air } = &mut lowest.residual;
        (flux.side, flux.vertical) = (self.rows.rim.datum(0)?, self.rows.vertical.datum(0)?);
        invoke! {
            set(air, 0.0);
            divide(&mut air.exner, &self.rows.exner.datum(0)?, &self.air.volume.datum(0)?);
        }
        let (solution, mut x) = (lowest.solve(config, monitor), self.zeros());
        let State { flux, air } = &solution.increment;
        x.mixed.rim.set_datum(0, &flux.side)?;
        x.mixed.vertical.set_datum(0, &flux.vertical)?;
        x.mixed.exner.set_datum(0, &air.exner)?;
        x.density.set_datum(0, &air.density)?;
        Ok(solution.map(|_| x))
    }
}
