//! The flags that all commands share.

use crate::outputs::Inputs;
use crate::print;
use pilaster::{Context, Levels, Mesh, Result, Surface, require};
use pilaster_apps::linear::higher_order::{self, Order};
use pilaster_apps::linear::{Implicit, Problem, SolverConfig};
use pilaster_apps::model::{Case, Model};
use pilaster_apps::orography::Orography;
use pilaster_apps::{memory, spec};
use std::path::{Path, PathBuf};

/// The grid in space and time.
#[derive(clap::Args, Clone, Debug)]
pub struct Grid {
    /// A cubed sphere such as C96, a plane such as periodic:40x20:5000 (or channel:, walled:), or a UGRID, SCRIP or ESMF file [default: C96]
    #[arg(long, value_name = "NAME|FILE")]
    pub mesh: Option<PathBuf>,

    /// The number of layers [default: 30]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub layers: Option<usize>,

    /// The vertical grid: uniform, quadratic, dcmip, a list of heights or a vert_levs namelist [default: quadratic]
    #[arg(long, value_name = "NAME|FILE")]
    pub levels: Option<PathBuf>,

    /// The height of the lid, in metres [default: 30000]
    #[arg(long, value_name = "METRES", value_parser = spec::positive, allow_hyphen_values = true)]
    pub top: Option<f64>,

    /// The ground: ridges:HEIGHT, dcmip:HEIGHT, gaussian:HEIGHT, schaer:HEIGHT, flat, or a NetCDF file of heights [default: flat]
    #[arg(long, value_name = "NAME|FILE")]
    pub orography: Option<PathBuf>,

    /// That file's variable [default: its names decide]
    #[arg(long, value_name = "NAME")]
    orography_variable: Option<String>,

    /// Its units, such as m, ft or m2/s2 [default: the file's]
    #[arg(long, value_name = "UNITS")]
    orography_units: Option<String>,

    /// The height wherever the file's grid does not cover the mesh [default: that is an error]
    #[arg(long, value_name = "METRES", value_parser = spec::number, allow_hyphen_values = true)]
    orography_outside: Option<f64>,

    /// Raise lower heights to this one: 0 turns the sea's bed into its surface
    #[arg(long, value_name = "METRES", value_parser = spec::number, allow_hyphen_values = true)]
    orography_floor: Option<f64>,

    /// Smooth the ground with so many passes of a 1-2-1 filter
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    orography_smoothing: Option<u32>,

    /// The time step, in seconds [default: 3600]
    #[arg(long, value_name = "SECONDS", value_parser = spec::positive, allow_hyphen_values = true)]
    pub dt: Option<f64>,

    /// The order of the elements, from 0 to 2, or a horizontal and a vertical one. Above 0 it is for one solve over flat ground
    #[arg(long, value_name = "P|H,V", default_value = "0", allow_hyphen_values = true)]
    pub order: Order,
}

impl Grid {
    pub fn mesh_name(&self) -> &Path {
        self.mesh.as_deref().unwrap_or(Path::new("C96"))
    }

    pub fn dt(&self) -> f64 {
        self.dt.unwrap_or(3600.0)
    }

    /// The ground that the flags make of a case's own, if any. A new source keeps nothing of that.
    pub fn ground(&self, own: Option<Orography>) -> Result<Option<Orography>> {
        let (variable, floor, smoothing) =
            (self.orography_variable.clone(), self.orography_floor, self.orography_smoothing);
        let (units, outside) = (self.orography_units.clone(), self.orography_outside);
        let Some(mut ground) = self.orography.clone().map(Orography::new).or(own) else {
            require!(
                (variable, floor, smoothing, units, outside) == (None, None, None, None, None),
                "there is no orography to change: add --orography"
            );
            return Ok(None);
        };
        (ground.variable, ground.floor) = (variable.or(ground.variable), floor.or(ground.floor));
        (ground.units, ground.outside) = (units.or(ground.units), outside.or(ground.outside));
        ground.smoothing = smoothing.unwrap_or(ground.smoothing);
        Ok(Some(ground))
    }

    /// The standard problem on a mesh, over the flags' ground.
    pub fn problem(
        &self,
        surface: &Surface,
        mut mesh: Mesh,
        implicit: Implicit,
    ) -> Result<Problem> {
        if let Some(ground) = self.ground(None)? {
            mesh = ground.raise(&mesh)?;
        }
        let problem = Problem::standard(surface, &mesh, implicit)?;
        print::ground(&mesh, || problem.system().effective_slope());
        Ok(problem)
    }

    /// The standard problem, or the manufactured one, in the form that serves every order.
    pub fn higher_order_problem(
        &self,
        surface: &Surface,
        mesh: &Mesh,
        implicit: Implicit,
        is_manufactured: bool,
    ) -> Result<higher_order::Problem> {
        self.need_flat_ground(if is_manufactured {
            "the manufactured solution"
        } else {
            "an order above 0"
        })?;
        match is_manufactured {
            true => higher_order::Problem::manufactured(surface, mesh, self.order, implicit),
            false => higher_order::Problem::standard(surface, mesh, self.order, implicit),
        }
    }

    pub fn need_flat_ground(&self, what: &str) -> Result<()> {
        let is_flat = |ground: Orography| ground.source.as_os_str().eq_ignore_ascii_case("flat");
        require!(
            self.ground(None)?.is_none_or(is_flat),
            "{what} needs flat ground: leave out --orography"
        );
        Ok(())
    }

    pub fn vertical_grid(&self) -> Result<Levels> {
        spec::levels(
            self.levels.as_deref().unwrap_or(Path::new("quadratic")),
            self.layers,
            self.top,
        )
    }
}

#[derive(clap::Args, Clone, Debug)]
pub struct Common {
    #[command(flatten)]
    pub grid: Grid,

    /// The solver: fast, hybrid-fast, schur-mg, schur-mg-4x4, hybrid-line, hybrid-mg-exact, hybrid-mg-loose, hybrid-mg, or a solver file [default: fast]
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub solver: Option<PathBuf>,

    /// The relative residual to reach [default: the solver's own, 1e-6 for the built-in ones]
    #[arg(long, value_parser = tolerance, allow_hyphen_values = true)]
    pub tol: Option<f64>,

    /// The most iterations of a solve [default: the solver's own]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    pub max_iterations: Option<u32>,

    /// Threads on each rank [default: all cores, or 1 under mpirun]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub threads: Option<usize>,

    /// Print the results as one JSON object
    #[arg(long)]
    pub json: bool,
}

fn tolerance(text: &str) -> Result<f64> {
    let value = spec::positive(text)?;
    require!(value < 1.0, "it must be below 1");
    Ok(value)
}

impl Common {
    pub fn start_threads(&self, context: &Context) -> Result<()> {
        let cores = || {
            if context.ranks() > 1 {
                1
            } else {
                std::thread::available_parallelism().map_or(1, usize::from)
            }
        };
        context.set_threads(self.threads.unwrap_or_else(cores))
    }

    /// The surface, if a solve on it fits in memory.
    pub fn surface(&self, context: &Context, config: &SolverConfig) -> Result<Surface> {
        let (name, order) = (self.grid.mesh_name(), self.grid.order);
        let layers = self.grid.vertical_grid()?.layers() * order.up();
        let ground = if self.grid.orography.is_some() { memory::GROUND_FIELDS } else { 0.0 };
        let fields = match order.is_lowest() {
            true => memory::PROBLEM_FIELDS + ground + config.fields(),
            false => order.lines() as f64 * higher_order::fields(order, config),
        };
        spec::checked_surface(name, |columns| {
            memory::check_named(context, name, columns, layers, fields)
        })
    }

    /// The files that the flags name.
    pub fn inputs(&self) -> Inputs {
        Inputs::default().and(
            [&self.grid.mesh, &self.grid.levels, &self.grid.orography, &self.solver]
                .into_iter()
                .flatten(),
        )
    }

    /// A case's model, with the flags in place of its own values, but for [those of the ground](Grid::ground).
    pub fn build_model(
        &self,
        context: &Context,
        mut case: Case,
        solver: Option<&Path>,
        changes: &[(String, String)],
    ) -> Result<Model> {
        require!(
            self.grid.order.is_lowest(),
            "the model steps in time only at order 0: --order {} is for solve, compare, export and bench",
            self.grid.order
        );
        if self.grid.levels.as_ref().is_some_and(|levels| levels.is_file()) {
            (case.levels.layers, case.levels.top) = (None, None);
        }
        case.mesh = self.grid.mesh.clone().unwrap_or(case.mesh);
        case.levels.kind = self.grid.levels.clone().unwrap_or(case.levels.kind);
        (case.levels.layers, case.levels.top) =
            (self.grid.layers.or(case.levels.layers), self.grid.top.or(case.levels.top));
        case.dt = self.grid.dt.unwrap_or(case.dt);
        case.solver = solver.or(self.solver.as_deref()).map_or(case.solver, Path::to_owned);
        case.tolerance = self.tol.or(case.tolerance);
        let config =
            Self { tol: case.tolerance, ..self.clone() }.load_solver(&case.solver, changes)?;
        // A change may have set the solver's tolerance again.
        case.tolerance = case.tolerance.and(Some(config.outer.tolerance));
        Model::with_method(context, &case, config).inspect(|model| print::balance(model.mesh()))
    }

    /// The surface, and the mesh on it with the halo and multigrid levels that a solver wants.
    pub fn build_mesh(&self, context: &Context, config: &SolverConfig) -> Result<(Surface, Mesh)> {
        let levels = self.grid.vertical_grid()?;
        let surface = self.surface(context, config)?;
        let mesh = Mesh::builder()
            .halo_depth(config.halo_depth())
            .multigrid_levels(config.multigrid.levels)
            .build(context, &surface, &levels)?;
        print::balance(&mesh);
        Ok((surface, mesh))
    }

    pub fn solver_name(&self) -> &Path {
        self.solver.as_deref().unwrap_or(Path::new("fast"))
    }

    /// A solver, with the flags' tolerance and iteration limit.
    pub fn load_solver(&self, name: &Path, changes: &[(String, String)]) -> Result<SolverConfig> {
        let flags = [
            ("outer.tolerance", self.tol.map(|tol| format!("{tol:e}"))),
            ("outer.max_iterations", self.max_iterations.map(|n| n.to_string())),
        ];
        let flags = flags.iter().filter_map(|(key, value)| Some((*key, value.as_deref()?)));
        let changes = changes.iter().map(|(key, value)| (key.as_str(), value.as_str()));
        let config = SolverConfig::load_with(name, &flags.chain(changes).collect::<Vec<_>>())?;
        if !self.grid.order.is_lowest() {
            self.grid.need_flat_ground("an order above 0")?;
            higher_order::check_solver(&config).map_err(|error| error.about(name.display()))?;
        }
        Ok(config)
    }
}

/// The implicit weights of the linear system.
#[derive(clap::Args, Clone, Debug)]
pub struct Weights {
    /// The implicit weight of the momentum equation
    #[arg(long, value_name = "TAU", default_value = "0.5", value_parser = spec::positive, allow_hyphen_values = true)]
    tau_u: f64,

    /// The implicit weight of the continuity equation
    #[arg(long, value_name = "TAU", default_value = "0.5", value_parser = spec::positive, allow_hyphen_values = true)]
    tau_rho: f64,

    /// The implicit weight of the potential temperature equation
    #[arg(long, value_name = "TAU", default_value = "0.5", value_parser = spec::positive, allow_hyphen_values = true)]
    tau_theta: f64,
}

impl Weights {
    pub fn implicit(&self, dt: f64) -> Implicit {
        Implicit {
            momentum: self.tau_u * dt,
            density: self.tau_rho * dt,
            theta: self.tau_theta * dt,
        }
    }
}
