//! Solvers described as data: the contents of a solver file.

use crate::input::text;
use pilaster::solver::Method;
use pilaster::{Error, Result, require};
use serde::Deserialize;
use std::path::Path;

/// The name and the file of each built-in solver.
pub const ALL_SOLVERS: &[(&str, &str)] = &text::files!("solvers": "schur-mg", "schur-mg-4x4", "hybrid-line", "hybrid-mg-exact", "hybrid-mg-loose", "hybrid-mg", "fast", "hybrid-fast");

/// The first of those: the paper's six, and `fast`.
pub const SOLVERS: [(&str, &str); 7] = *ALL_SOLVERS.first_chunk().unwrap();

/// The precision of the iterations. The answer is always in double precision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// `f32`, with corrections from the true `f64` residual. For `mixed` and `hybrid-sides`.
    Single,
    /// `f64`.
    #[default]
    Double,
}

/// The approximate Schur complement. The default is the paper's.
///
/// Lumping is exact for the smoothest fluxes and too heavy for the rest, so a factor under 1 does better.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SchurConfig {
    /// The factor of the lumped mass of side faces, on the finest mesh.
    pub side_mass: f64,
}

impl Default for SchurConfig {
    fn default() -> Self {
        Self { side_mass: 1.0 }
    }
}

/// The system that the outer method iterates on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Formulation {
    /// Fluxes and pressure, under the approximate Schur complement.
    Mixed,
    /// All four variables, under the same.
    #[serde(rename = "mixed-4x4")]
    Unreduced,
    /// Traces of the pressure.
    Hybrid,
    /// Traces on side faces alone, with each column solved exactly. In single precision.
    HybridSides,
}

#[derive(Deserialize)]
#[serde(remote = "Method", rename_all = "lowercase")]
enum MethodName {
    Cg,
    BiCgStab,
    Gcr,
    Fgmres,
    Rre,
    Richardson,
    #[serde(rename = "pre-only")]
    PreOnly,
}

/// An iteration: see [`Krylov`](pilaster::solver::Krylov).
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct KrylovConfig {
    /// The method.
    #[serde(with = "MethodName")]
    pub method: Method,
    /// The relative residual to reach.
    pub tolerance: f64,
    /// The most iterations.
    pub max_iterations: usize,
    /// The most iterations without progress.
    pub patience: usize,
    /// The iterations between restarts of GCR, GMRES and RRE.
    pub restart: usize,
}

impl Default for KrylovConfig {
    fn default() -> Self {
        Self {
            method: Method::BiCgStab,
            tolerance: 1e-6,
            max_iterations: 1000,
            patience: 200,
            restart: 10,
        }
    }
}

/// What stands in for the inverse on the coarsest mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CoarseSolver {
    /// Jacobi steps, or as many Chebyshev steps as it takes where the mesh is not coarse enough.
    Auto,
    /// Steps of the smoother.
    Jacobi,
    /// Line Jacobi steps with Chebyshev acceleration.
    Chebyshev,
}

/// The smoother of the pressure V-cycle. Both solve each column's line exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PressureSmoother {
    /// All columns at once, with a weight.
    Jacobi,
    /// Gauss–Seidel, by colours. It takes one sweep before the coarse correction. It adds sweeps
    /// after that, and over-relaxes them, where cells are long or the coarsest mesh is too fine.
    RedBlack,
}

/// The iteration that predicts the fluxes and projects them. It needs no inner products.
///
/// The lumped mass is exact for the smoothest fluxes, and three times too heavy for the roughest.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ProjectionConfig {
    /// The factor of the reciprocal of the lumped mass of side faces.
    pub side_gain: f64,
    /// The same for bottom and top faces.
    pub vertical_gain: f64,
    /// The share of a skewed cell's cross terms that joins the lumped mass.
    pub skew: f64,
    /// How far the predictor's steps fall short and go too far, in turn, as Chebyshev's would.
    pub swing: f64,
    /// The share of each correction that the pressure takes.
    pub pressure_share: f64,
}

impl Default for ProjectionConfig {
    fn default() -> Self {
        Self { side_gain: 1.32, vertical_gain: 1.2, skew: 0.45, swing: 0.2, pressure_share: 0.92 }
    }
}

/// The pressure V-cycle. The default is the paper's.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MultigridConfig {
    /// The most meshes, the finest included.
    pub levels: usize,
    /// The smoother.
    pub smoother: PressureSmoother,
    /// Smoothing steps before the coarse correction.
    pub presmooth: usize,
    /// Smoothing steps after it.
    pub postsmooth: usize,
    /// The smoother's weight ω.
    pub weight: f64,
    /// The method on the coarsest mesh.
    pub coarse_solver: CoarseSolver,
    /// Its steps.
    pub coarse_steps: usize,
}

impl Default for MultigridConfig {
    fn default() -> Self {
        Self {
            levels: 4,
            smoother: PressureSmoother::Jacobi,
            presmooth: 1,
            postsmooth: 2,
            weight: 0.9,
            coarse_solver: CoarseSolver::Auto,
            coarse_steps: 4,
        }
    }
}

/// The preconditioner of the trace system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TracePreconditioner {
    /// The line smoother alone.
    Line,
    /// The line smoother, around a solve for the pressure.
    TwoLevel,
}

/// The treatment of traces. The default is the paper's.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TraceConfig {
    /// The preconditioner.
    pub preconditioner: TracePreconditioner,
    /// Steps of the line smoother, where it stands alone.
    pub steps: usize,
    /// Steps before the pressure solve, in the two-level cycle.
    pub presmooth: usize,
    /// Steps after it.
    pub postsmooth: usize,
    /// The smoother's weight ω.
    pub weight: f64,
}

impl Default for TraceConfig {
    fn default() -> Self {
        Self {
            preconditioner: TracePreconditioner::TwoLevel,
            steps: 2,
            presmooth: 1,
            postsmooth: 2,
            weight: 0.6,
        }
    }
}

/// A whole solver.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SolverConfig {
    /// The system to iterate on.
    pub formulation: Formulation,
    /// The precision of the iterations.
    #[serde(default)]
    pub precision: Precision,
    /// That of the preconditioner under iterations in double precision, for `mixed` and `hybrid`.
    #[serde(default)]
    pub preconditioner_precision: Precision,
    /// The approximate Schur complement, in the mixed formulations.
    #[serde(default)]
    pub schur: SchurConfig,
    /// An iteration to try first. If it stalls, `outer`'s method takes over.
    pub projection: Option<ProjectionConfig>,
    /// The outermost iteration.
    #[serde(default)]
    pub outer: KrylovConfig,
    /// An iteration on the same system that serves as the outer one's preconditioner.
    pub inner: Option<KrylovConfig>,
    /// The treatment of traces, in the hybrid formulation.
    #[serde(default)]
    pub trace: TraceConfig,
    /// An iteration on the pressure equation. Without it, one V-cycle is applied.
    pub pressure: Option<KrylovConfig>,
    /// The pressure V-cycle.
    #[serde(default)]
    pub multigrid: MultigridConfig,
}

impl SolverConfig {
    /// A built-in solver.
    pub fn named(name: &str) -> Result<Self> {
        Self::parse(text::built_in(ALL_SOLVERS, "solver", name)?)
    }

    /// A built-in solver, or a solver file.
    pub fn load(name: &Path) -> Result<Self> {
        Self::load_with(name, &[])
    }

    /// As [`load`](Self::load), with some keys, such as `multigrid.levels`, given other values.
    pub fn load_with(name: &Path, changes: &[(&str, &str)]) -> Result<Self> {
        let source = text::built_in_or_file(ALL_SOLVERS, "solver", name)?;
        Self::parse_with(&source, changes).map_err(|error| error.about(name.display()))
    }

    /// From the text of a solver file.
    pub fn parse(source: &str) -> Result<Self> {
        Self::parse_with(source, &[])
    }

    fn parse_with(source: &str, changes: &[(&str, &str)]) -> Result<Self> {
        let config: Self = text::parse_toml(source, &[], changes)?;
        config.check().map(|()| config)
    }

    /// Refuses values that no solve could work with.
    pub fn check(&self) -> Result<()> {
        let within = |key: &str, value: usize, least: usize, most: usize| match (least..=most)
            .contains(&value)
        {
            true => Ok(()),
            false => {
                Err(Error::Input(format!("{key} must be from {least} to {most}, not {value}")))
            }
        };
        for (name, krylov) in
            [("outer", Some(self.outer)), ("inner", self.inner), ("pressure", self.pressure)]
        {
            let Some(KrylovConfig { tolerance, max_iterations, patience, restart, .. }) = krylov
            else {
                continue;
            };
            require!(
                tolerance > 0.0 && tolerance < 1.0,
                "{name}.tolerance must lie between 0 and 1, not {tolerance}"
            );
            within(&format!("{name}.max_iterations"), max_iterations, 1, 1_000_000)?;
            within(&format!("{name}.patience"), patience, 1, 1_000_000)?;
            within(&format!("{name}.restart"), restart, 1, 1000)?;
        }
        self.check_combination()?;
        let projection = self.projection.unwrap_or_default();
        for (key, value, least, most) in [
            ("schur.side_mass", self.schur.side_mass, 0.1, 10.0),
            ("projection.side_gain", projection.side_gain, 0.1, 10.0),
            ("projection.vertical_gain", projection.vertical_gain, 0.1, 10.0),
            ("projection.skew", projection.skew, 0.0, 10.0),
            ("projection.swing", projection.swing, 0.0, 0.9),
            ("projection.pressure_share", projection.pressure_share, 0.1, 2.0),
        ] {
            require!(
                (least..=most).contains(&value),
                "{key} must lie between {least} and {most}, not {value}"
            );
        }
        let (multigrid, trace) = (self.multigrid, self.trace);
        for (name, weight, before, after) in [
            ("multigrid", multigrid.weight, multigrid.presmooth, multigrid.postsmooth),
            ("trace", trace.weight, trace.presmooth, trace.postsmooth),
        ] {
            require!(
                weight > 0.0 && weight < 2.0,
                "{name}.weight must lie between 0 and 2, not {weight}"
            );
            within(&format!("{name}.presmooth"), before, 0, 1000)?;
            within(&format!("{name}.postsmooth"), after, 0, 1000)?;
            require!(before + after > 0, "{name}.presmooth and {name}.postsmooth cannot both be 0");
        }
        within("multigrid.levels", multigrid.levels, 1, 16)?;
        within("multigrid.coarse_steps", multigrid.coarse_steps, 1, 10_000)?;
        within("trace.steps", trace.steps, 1, 1000)
    }

    /// Refuses a key that another would make us ignore.
    fn check_combination(&self) -> Result<()> {
        let (single, by_columns) =
            (self.precision == Precision::Single, self.formulation == Formulation::HybridSides);
        let mixed = self.formulation == Formulation::Mixed;
        require!(
            !single || mixed || by_columns,
            "precision = \"single\" needs formulation = \"mixed\" or \"hybrid-sides\""
        );
        let is_iterated = mixed || self.formulation == Formulation::Hybrid;
        require!(
            self.preconditioner_precision == Precision::Double || is_iterated && !single,
            "preconditioner_precision = \"single\" needs formulation = \"mixed\" or \"hybrid\", and precision = \"double\""
        );
        require!(
            self.projection.is_none() || single && mixed,
            "[projection] needs formulation = \"mixed\" and precision = \"single\""
        );
        let red_black = self.multigrid.smoother == PressureSmoother::RedBlack;
        require!(
            red_black || self.projection.is_none() && !by_columns,
            "[projection] and formulation = \"hybrid-sides\" need multigrid.smoother = \"red-black\""
        );
        require!(
            !red_black || self.multigrid.presmooth == 1 && self.multigrid.postsmooth > 0,
            "multigrid.smoother = \"red-black\" needs presmooth = 1, and postsmooth of 1 or more"
        );
        require!(
            !red_black || self.multigrid.coarse_solver == CoarseSolver::Auto,
            "multigrid.smoother = \"red-black\" needs coarse_solver = \"auto\""
        );
        require!(
            !by_columns
                || single
                    && self.pressure.is_none()
                    && self.trace.preconditioner == TracePreconditioner::TwoLevel,
            "formulation = \"hybrid-sides\" needs precision = \"single\", the two-level cycle, and no [pressure]"
        );
        Ok(())
    }

    /// About how much memory the solver holds, in doubles a cell.
    pub fn fields(&self) -> f64 {
        let vectors = |krylov: Option<KrylovConfig>| match krylov
            .map(|krylov| (krylov.method, krylov.restart.min(krylov.max_iterations)))
        {
            None => 0.0,
            Some((Method::Gcr | Method::Fgmres | Method::Rre, restart)) => {
                2.0 * restart as f64 + 1.0
            }
            Some(_) => 7.0,
        };
        let (operators, width) = match (self.formulation, self.precision) {
            (Formulation::Hybrid, _) => (54.0, 3.0),
            (Formulation::HybridSides, _) => (34.0, 1.0),
            (Formulation::Unreduced, _) => (52.0, 6.0),
            (_, Precision::Double) => (36.0, 4.0),
            (_, Precision::Single) => (24.0, 2.0),
        };
        operators
            + width * (vectors(Some(self.outer)) + vectors(self.inner))
            + vectors(self.pressure)
    }

    /// The halo depth that the solver needs of a mesh.
    pub fn halo_depth(&self) -> usize {
        if matches!(self.formulation, Formulation::Hybrid | Formulation::HybridSides) {
            2
        } else {
            1
        }
    }
}
