//! The dynamical core: the compressible Euler equations, with a semi-implicit time step.
//!
//! A new initial state is a few lines:
//!
//! ```
//! use pilaster::prelude::*;
//! use pilaster_apps::model::{Air, Case, InitialState, Model, Place};
//!
//! struct WarmPole;
//!
//! impl InitialState for WarmPole {
//!     fn air(&self, place: Place) -> Air {
//!         Air::isothermal(280.0, place.height)
//!     }
//!
//!     fn warming(&self, place: Place) -> f64 {
//!         place.position[2].max(0.0).powi(8)
//!     }
//! }
//!
//! let mut case = Case::load("baroclinic-steady".as_ref())?;
//! case.mesh = "C4".into();
//! let mut model = Model::new(&Context::serial(), &case)?;
//! model.initialise(&WarmPole)?;
//! model.step()?;
//! assert!(model.diagnose().max_wind > 0.0);
//! # Ok::<(), pilaster::Error>(())
//! ```

mod case;
mod checkpoint;
mod diagnostics;
mod ground;
mod initial_file;
mod initial_states;
mod momentum;
mod output;
mod physics;
mod prescribed;
mod settings;
mod step;
mod tracers;
mod transport;
mod wind;

pub use case::{
    ALL_CASES, CASES, Case, Forcing, Gravity, OutputConfig, PhysicsConfig, Planet, Scheme,
    VerticalGrid,
};
pub use diagnostics::{Diagnostics, Snapshot};
pub use initial_states::StandardState;
pub use output::Quantity;
pub use pilaster_kernels::atmospheres::Air;
pub use pilaster_kernels::dynamics::initial::{InitialState, Place};
pub use settings::Change;
pub use step::StepReport;
pub use tracers::{Shape, TracerBudget, TracerConfig, Tracers};
pub use transport::{Carried, FifthOrder, MethodOfLines, Transport};

use crate::geometry::Geometry;
use crate::input::spec;
use crate::linear::SolverConfig;
use crate::state::{Flux, State};
use momentum::Momentum;
use pilaster::prelude::*;
use pilaster::{Error, Result};
use pilaster_kernels::dynamics::gravity::Geopotential;
use pilaster_kernels::dynamics::initial::{add_initial_wind, balanced_air, diagnose_density};
use std::rc::Rc;
use transport::MeshLines;
use wind::Winds;

/// A case on its mesh, with its state.
pub struct Model {
    /// The current state.
    pub state: State,
    /// Its tracers. Starting the model, in any way, replaces them.
    pub tracers: Tracers,
    /// The scheme that carries density, θ and momentum with the wind.
    pub transport: Box<dyn Transport>,
    case: Case,
    solver: SolverConfig,
    surface: Surface,
    geometry: Rc<Geometry>,
    volume: Rc<Field<W3>>,
    geopotential: Rc<Geopotential>,
    momentum: Momentum,
    winds: Rc<Winds>,
    lines: Rc<MeshLines>,
    steps: u64,
    time: f64,
    initial_mass: f64,
    /// The name of the file that the run started from, if not from the case's state.
    initial_file: Option<String>,
}

impl Model {
    /// Builds a case's mesh and operators. Then [start](Self::start), [initialise](Self::initialise)
    /// or [restore](Self::restore) it, or start it [from a file](Self::start_from).
    pub fn new(context: &Context, case: &Case) -> Result<Self> {
        case.check()?;
        Self::with_method(context, case, SolverConfig::load(&case.solver)?)
    }

    /// As [`new`](Self::new), with a solver in place of the one that the case names. Every solve is held to
    /// that solver's tolerance.
    pub fn with_solver(context: &Context, case: &Case, solver: SolverConfig) -> Result<Self> {
        case.check()?;
        let case = Case { step_tolerance: None, ..case.clone() };
        Self::build(context, case, solver)
    }

    /// The same, but the case's `tolerance` or `step_tolerance` decides, if it has one.
    pub fn with_method(context: &Context, case: &Case, mut solver: SolverConfig) -> Result<Self> {
        case.check()?;
        solver.outer.tolerance =
            case.tolerance.or(case.step_tolerance).unwrap_or(solver.outer.tolerance);
        let step_tolerance = case.step_tolerance.filter(|_| case.tolerance.is_none());
        Self::build(context, Case { step_tolerance, ..case.clone() }, solver)
    }

    fn build(context: &Context, case: Case, solver: SolverConfig) -> Result<Self> {
        solver.check()?;
        let levels = spec::levels(&case.levels.kind, case.levels.layers, case.levels.top)?;
        let ground = if case.orography.is_some() { crate::memory::GROUND_FIELDS } else { 0.0 };
        let fits = |columns| {
            crate::memory::check_named(
                context,
                &case.mesh,
                columns,
                levels.layers(),
                solver.fields() + crate::memory::MODEL_FIELDS + ground + case.tracers.len() as f64,
            )
        };
        let surface = spec::checked_surface(&case.mesh, fits)?.with_radius(case.planet.radius)?;
        let mut mesh = Mesh::builder()
            .halo_depth(MeshLines::HALO)
            .multigrid_levels(solver.multigrid.levels)
            .build(context, &surface, &levels)?;
        if let Some(ground) = case.ground() {
            mesh = ground.raise(&mesh)?;
        }
        Self::on_mesh(case, solver, surface, mesh)
    }

    fn on_mesh(mut case: Case, solver: SolverConfig, surface: Surface, mesh: Mesh) -> Result<Self> {
        case.check_on(&mesh)?;
        case.dt = case.step_on(&mesh);
        let (rotation, falls) =
            (Vec3([0.0, 0.0, case.planet.rotation]), case.planet.gravity == Gravity::Deep);
        let geometry = Geometry::with_gravity(&mesh, rotation, falls);
        let geopotential = Rc::new(Geopotential::new(&geometry));
        let (volume, winds) = (Rc::new(geometry.cell_volumes()), Rc::new(Winds::new(&geometry)));
        let lines = Rc::new(MeshLines::new(&volume));
        Ok(Self {
            state: State::zeros(&mesh),
            tracers: Tracers::default(),
            transport: match case.transport {
                Scheme::MethodOfLines => Box::new(MethodOfLines::new(&volume, &winds)?),
                Scheme::FifthOrder => Box::new(FifthOrder::new(&volume, &winds, &lines)),
            },
            momentum: Momentum::new(&geometry, &geopotential, &case),
            case,
            lines,
            solver,
            surface,
            geometry,
            volume,
            geopotential,
            winds,
            steps: 0,
            time: 0.0,
            initial_mass: f64::NAN,
            initial_file: None,
        })
    }

    /// Sets the case's own initial state.
    pub fn start(&mut self) -> Result<()> {
        let state = self.case.initial_state;
        state.check_on(self.mesh().domain())?;
        self.initialise(&state)
    }

    /// Sets any initial state, in discrete hydrostatic balance, with the case's tracers and the clock at zero.
    pub fn initialise(&mut self, initial: &dyn InitialState) -> Result<()> {
        let State { flux, air } = &mut self.state;
        let [mut rows, mut left] = <[Flux; 2]>::zeros(&self.geometry.mesh);
        invoke! {
            set(flux, 0.0);
            add_initial_wind(&mut rows.side, initial);
        }
        // Each solve gains six digits.
        for _ in 0..2 {
            self.momentum.mass(&mut left, flux);
            invoke! { aypx(&mut left, -1.0, &rows); }
            self.momentum.add_solution(flux, &left, 0.0);
        }
        invoke! {
            balanced_air(air, &flux.side, &self.geometry, &self.geopotential, initial);
            diagnose_density(&mut air.density, &air.theta, &air.exner);
        }
        self.begin(None)?;
        if let Some(fault) = step::fault_in(&self.state) {
            return Err(Error::Input(format!(
                "in the initial state, {fault}: the lid may be too high for it"
            )));
        }
        self.add_missing_tracers()
    }

    /// Makes the state that has been set the start of a run, with no tracers yet.
    fn begin(&mut self, initial_file: Option<String>) -> Result<()> {
        if let Some(wind) = self.case.initial_state.prescribed_wind() {
            self.case.initial_state.check_on(self.mesh().domain())?;
            self.prescribe(wind)?;
        }
        self.initial_mass = dot(&self.state.air.density, &*self.volume).run();
        (self.steps, self.time, self.initial_file, self.tracers) =
            (0, 0.0, initial_file, Tracers::default());
        Ok(())
    }

    /// A hash of the state and the tracers, the same on any ranks and threads.
    pub fn checksum(&self) -> u64 {
        self.tracers.checksum(self.state.checksum())
    }

    /// The case.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// The whole horizontal mesh.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.geometry.mesh
    }

    /// The steps taken since the case's start.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The seconds simulated since the case's start.
    pub fn time(&self) -> f64 {
        self.time
    }
}
