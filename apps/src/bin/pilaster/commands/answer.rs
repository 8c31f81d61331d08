//! One solve at any order, and what the commands keep of its answer.

use crate::options::Grid;
use crate::print;
use pilaster::Result;
use pilaster::prelude::*;
use pilaster_apps::linear::{Implicit, Solution, SolverConfig};

pub struct Answer {
    pub checksum: String,
    /// The increments of Π and of density, one value a cell.
    pub means: [Field<W3>; 2],
    /// The errors of Π′ and of the horizontal wind, if the solution is known.
    pub errors: Option<[f64; 2]>,
}

/// What to solve.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub grid: &'a Grid,
    pub surface: &'a Surface,
    pub implicit: Implicit,
    pub is_manufactured: bool,
}

impl Question<'_> {
    /// Solves under a progress bar with this label.
    pub fn solve(
        &self,
        mesh: Mesh,
        config: &SolverConfig,
        label: &str,
    ) -> Result<Solution<Answer>> {
        let (Self { grid, surface, implicit, is_manufactured }, context) =
            (*self, mesh.context().clone());
        let watch = || print::residual_bar(&context, label, config.outer.tolerance);
        if grid.order.is_lowest() && !is_manufactured {
            let problem = grid.problem(surface, mesh, implicit)?;
            let (bar, monitor) = watch();
            let solution = problem.solve(config, monitor);
            bar.finish_and_clear();
            return Ok(solution.map(|x| Answer {
                checksum: format!("{:016x}", x.checksum()),
                means: [x.air.exner, x.air.density],
                errors: None,
            }));
        }
        let problem = grid.higher_order_problem(surface, &mesh, implicit, is_manufactured)?;
        let (bar, monitor) = watch();
        let solution = match grid.order.is_lowest() {
            true => problem.solve_at_lowest_order(surface, config, monitor),
            false => problem.solve(config, monitor),
        };
        bar.finish_and_clear();
        Ok(solution?.map(|x| Answer {
            checksum: format!("{:016x}", x.checksum()),
            means: problem.cell_means(&x),
            errors: problem.errors(&x),
        }))
    }
}
