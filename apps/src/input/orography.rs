//! The ground, as users name it: a formula, or a file of heights.

use super::text::number;
use pilaster::fe::Ground;
use pilaster::prelude::*;
use pilaster::ugrid::{Input, Samples};
use pilaster::{Error, Result, math, require, units};
use pilaster_kernels::geometry::{column_means, compare_grounds, corner_means};
use std::f64::consts::PI;
use std::path::PathBuf;

const MAX_SMOOTHING: u32 = 1000;
/// What reanalyses divide a geopotential by to get a height.
const STANDARD_GRAVITY: f64 = 9.806_65;

/// CF's names for the ground's height, the best first.
const STANDARD_NAMES: [&str; 6] = [
    "surface_altitude",
    "surface_geopotential",
    "height_above_mean_sea_level",
    "altitude",
    "geopotential",
    "geopotential_height",
];
/// Variables that hold metres, even if they do not say so.
const IN_METRES: [&str; 7] =
    ["surface_altitude", "orog", "orography", "elevation", "topo", "topography", "altitude"];
/// Those that may hold a geopotential.
const IN_ANY_UNITS: [&str; 9] = ["z", "zs", "phis", "hgt", "hgt_m", "hsurf", "elev", "height", "h"];

/// Where a ground comes from, and what is done to it.
///
/// | Source | The ground |
/// |---|---|
/// | `flat` | none |
/// | `ridges:HEIGHT` | on a sphere, five waves between 0 and that height |
/// | `dcmip:HEIGHT` | the rippled mountain of DCMIP test 2-0-0, at 270° E on the equator |
/// | `gaussian:HEIGHT` | a mountain at 90° E, 30° N, which falls to 1/e in 1500 of the Earth's km |
/// | `schaer:HEIGHT` | on a plane, the ridges of Schär et al. (2002), about x = 0 |
/// | a NetCDF file | heights or geopotentials, on this mesh's faces or nodes, or in longitude and latitude |
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Orography {
    /// A formula or a file.
    pub source: PathBuf,
    /// The file's variable. By default its names decide.
    pub variable: Option<String>,
    /// Its units, in place of any that the file gives.
    pub units: Option<String>,
    /// The height wherever a regional grid does not cover the mesh. Without it, that is an error.
    pub outside: Option<f64>,
    /// Heights below this are raised to it: 0 turns the sea's bed into its surface.
    pub floor: Option<f64>,
    /// Passes of a 1-2-1 filter, each way.
    pub smoothing: u32,
}

/// The height at a node, over the greatest.
type Shape = fn(Vec3) -> f64;

/// A formula's shape, and whether it is for a sphere.
fn formula(name: &str) -> Option<(Shape, bool)> {
    Some(match name {
        "ridges" => (
            |at| {
                let [first, second] =
                    [[6.0, -2.0, 3.0], [-3.0, 6.0, 2.0]].map(|axis| Vec3(axis).dot(at) / 7.0);
                math::cos(5.0 * first + 1.0).powi(2) * (2.0 + math::sin(3.0 * second + 2.0)) / 3.0
            },
            true,
        ),
        "dcmip" => (
            |at| match angle_from(at, 270.0, 0.0) {
                angle if angle < 0.75 * PI => {
                    0.5 * (1.0 + math::cos(angle / 0.75)) * math::cos(16.0 * angle).powi(2)
                }
                _ => 0.0,
            },
            true,
        ),
        "gaussian" => {
            (|at| math::exp(-(angle_from(at, 90.0, 30.0) * 6371.229 / 1500.0).powi(2)), true)
        }
        "schaer" => {
            (|at| math::exp(-(at[0] / 5e3).powi(2)) * math::cos(PI * at[0] / 4e3).powi(2), false)
        }
        _ => return None,
    })
}

/// The angle from a unit vector to a place that is given in degrees.
pub(crate) fn angle_from(position: Vec3, longitude: f64, latitude: f64) -> f64 {
    let centre = Vec3::from_lon_lat(longitude.to_radians(), latitude.to_radians());
    math::atan2(position.cross(centre).norm(), position.dot(centre))
}

/// A variable's name without its group, in lower case.
fn own_name(name: &str) -> String {
    name.rsplit('/').next().unwrap_or_default().to_lowercase()
}

/// The variable that holds the ground.
fn choose(file: &Input) -> Result<String> {
    let names = file.surface_variables()?;
    let rank = |name: &String| {
        let standard = file.annotation(name, "standard_name").unwrap_or_default().to_lowercase();
        let (among, own) =
            (|names: &[&str], it: &str| names.iter().position(|&name| name == it), own_name(name));
        // The later standard names may be those of a height in the air.
        let by_standard =
            among(&STANDARD_NAMES, &standard).map(|at| if at < 2 { at } else { at + 1 });
        let by_name = among(&IN_METRES, &own).map(|_| 2).or(among(&IN_ANY_UNITS, &own).map(|_| 9));
        by_standard
            .into_iter()
            .chain(by_name)
            .min()
            // Of two alike, that in the outer group is taken.
            .map(|rank| (rank, name.matches('/').count()))
    };
    let best = names.iter().filter_map(rank).min();
    let is_unnamed = |name: &String| file.annotation(name, "standard_name").is_none();
    match &names.iter().filter(|name| rank(name) == best).collect::<Vec<_>>()[..] {
        [one] if best.is_some() || is_unnamed(one) => Ok((*one).clone()),
        [one] => Err(Error::Input(format!(
            "the standard_name of its {one} is not a height's: name that variable to use it"
        ))),
        [] => Err(Error::Input(format!(
            "none of its variables lies on a mesh's faces or nodes, or on a longitude and a latitude in degrees_east and degrees_north, at one time and at the ground: it has [{}]. Take one time with `ncks -d`, or regrid other coordinates with `cdo remapbil`",
            file.list_of_variables()?
        ))),
        _ => Err(Error::Input(format!(
            "it does not say which of [{}] is the ground: name the variable",
            names.join(", ")
        ))),
    }
}

/// Metres in one of a variable's units, or in one of those that are `given` for it.
fn metres_in(file: &Input, name: &str, given: Option<&str>) -> Result<f64> {
    let [own, standard, positive] = ["units", "standard_name", "positive"]
        .map(|key| file.annotation(name, key).unwrap_or_default());
    let (standard, advice) =
        (standard.to_lowercase(), "--orography-units, or a case's orography_units");
    let units = match given.unwrap_or(&own).trim() {
        "" if standard.ends_with("geopotential") => "m2 s-2",
        "" if STANDARD_NAMES.contains(&&*standard) || IN_METRES.contains(&&*own_name(name)) => "m",
        units => units,
    };
    require!(!units.is_empty(), "its {name} has no units: give them with {advice}");
    let of_geopotential = units::factor(units, "m2 s-2").map(|it| it / STANDARD_GRAVITY);
    let metres = units::factor(units, "m").or(of_geopotential).ok_or_else(|| {
        Error::Input(format!(
            "its {name} is in \"{units}\", but must be in m or another length, or in m2 s-2: correct that with {advice}"
        ))
    })?;
    let is_depth = positive.eq_ignore_ascii_case("down") || standard.contains("depth");
    Ok(if is_depth { -metres } else { metres })
}

fn at_nodes(heights: &Field<PerColumn>) -> Ground {
    let mut ground = Ground::unset(heights.mesh());
    invoke! { corner_means(&mut ground, heights); }
    ground
}

/// The height of a mesh's ground at each column's centre.
pub fn surface_heights(mesh: &Mesh) -> Field<PerColumn> {
    let mut heights = Field::unset(mesh);
    invoke! { column_means(&mut heights, &mesh.ground()); }
    heights
}

/// The height of its lowest node.
pub fn lowest_height(mesh: &Mesh) -> f64 {
    let ground = mesh.ground();
    compare_grounds(&ground, &ground).run().1
}

impl Orography {
    /// A formula or a file, as it is.
    pub fn new(source: impl Into<PathBuf>) -> Self {
        Self { source: source.into(), ..Self::default() }
    }

    fn words(&self) -> (String, String) {
        let text = self.source.to_string_lossy().trim().to_lowercase();
        let (name, height) = text.split_once(':').unwrap_or((&text, ""));
        (name.into(), height.into())
    }

    /// Whether the source is a file.
    pub fn is_file(&self) -> bool {
        let (name, height) = self.words();
        formula(&name).is_none() && (&*name, &*height) != ("flat", "")
    }

    /// The mesh with this ground. All ranks must call it.
    pub fn raise(&self, mesh: &Mesh) -> Result<Mesh> {
        self.raised(mesh)
            .map_err(|error| error.about(format_args!("the orography {}", self.source.display())))
    }

    fn raised(&self, mesh: &Mesh) -> Result<Mesh> {
        require!(
            self.smoothing <= MAX_SMOOTHING,
            "it can be smoothed {MAX_SMOOTHING} times at most"
        );
        require!(self.floor.is_none_or(f64::is_finite), "its floor must be a finite number");
        require!(
            self.outside.is_none_or(f64::is_finite),
            "its height outside must be a finite number"
        );
        require!(
            self.is_file()
                || self.variable.is_none() && self.units.is_none() && self.outside.is_none(),
            "it is not a file, so has no variable to name, no units and no outside"
        );
        let ((name, height), floor) = (self.words(), self.floor.unwrap_or(f64::NEG_INFINITY));
        let at_least_floor = |height: f64| if height < floor { floor } else { height };
        let mut ground = match formula(&name) {
            Some((shape, is_for_sphere)) => {
                require!(!height.is_empty(), "give its height in metres, as in {name}:1000");
                require!(
                    is_for_sphere == matches!(mesh.domain(), Domain::Sphere { .. }),
                    "it needs a {} mesh",
                    if is_for_sphere { "spherical" } else { "planar" }
                );
                let height = number(&height)?;
                mesh.sample_ground(|at| at_least_floor(height * shape(at)))
            }
            None if self.is_file() => self.read(mesh, at_least_floor)?,
            None => return Ok(mesh.clone()),
        };
        let mut heights = Field::unset(mesh);
        for _ in 0..self.smoothing {
            invoke! {
                column_means(&mut heights, &ground);
                corner_means(&mut ground, &heights);
            }
        }
        let raised = mesh.with_ground(&ground)?;
        let lowest = lowest_height(&raised);
        require!(
            lowest > -mesh.levels().top(),
            "the ground falls to {lowest:.0} m, further than the lid is high: gaps need a _FillValue"
        );
        Ok(raised)
    }

    /// The file's heights at the nodes. The floor comes before any mean, or the sea's bed would sink the coasts.
    fn read(&self, mesh: &Mesh, at_least_floor: impl Fn(f64) -> f64) -> Result<Ground> {
        require!(
            self.source.exists(),
            "there is no such file, and the formulas are flat, ridges:HEIGHT, dcmip:HEIGHT, gaussian:HEIGHT and schaer:HEIGHT"
        );
        let file = Input::open(&self.source)?;
        if self.variable.is_none()
            && self.floor.is_none()
            && self.units.is_none()
            && file.has("ground_corners")
            && file.check_mesh(mesh).is_ok()
            && let Some(ground) = file.ground(mesh)?
        {
            return Ok(ground);
        }
        let name = self.variable.clone().map_or_else(|| choose(&file), Ok)?;
        require!(
            file.has(&name),
            "it has no variable named {name}: it has [{}]",
            file.list_of_variables()?
        );
        let (scale, outside) =
            (metres_in(&file, &name, self.units.as_deref())?, self.outside.map(&at_least_floor));
        let samples =
            file.samples_within(&name, mesh, &|value| at_least_floor(scale * value), outside);
        let advised = |error: Error| match error.to_string().contains("does not cover") {
            true => Error::Input(format!(
                "{error}. To give the rest of the mesh a height, use --orography-outside, or a case's orography_outside"
            )),
            false => error,
        };
        let ground = match samples.map_err(advised)? {
            Samples::Faces(heights) => at_nodes(&heights),
            Samples::Corners(ground) => ground,
        };
        require!(
            compare_grounds(&ground, &ground).run().0 == 0.0,
            "its {name} has gaps: some values are missing"
        );
        Ok(ground)
    }
}
