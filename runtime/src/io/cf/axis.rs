//! Horizontal coordinates and times.

use super::coordinate_values;
use crate::io::netcdf::{Dimension, File, Variable};
use crate::io::units;
use crate::{Error, Result, require};
use std::f64::consts::{PI, TAU};

/// Whether a dimension runs over times: by its coordinate, or else by its name.
pub(crate) fn is_time(file: &File, dimension: &Dimension) -> bool {
    let says_so = |it: &Variable| {
        it.keyword("units").split_whitespace().nth(1) == Some("since")
            || it.keyword("axis") == "t"
            || it.keyword("standard_name") == "time"
    };
    dimension.name.to_lowercase().starts_with("time")
        || file.along(dimension).into_iter().any(says_so)
}

/// One horizontal coordinate, in radians or metres.
pub(crate) struct Axis {
    /// 0 for longitude or x, 1 for latitude or y, 2 for z, if the file says.
    pub direction: Option<usize>,
    pub angular: bool,
    /// Radians or metres in one of the file's units.
    pub unit: f64,
    pub values: Vec<f64>,
}

impl Axis {
    /// The direction that a variable's attributes give it, or else its name.
    pub fn direction_of(variable: &Variable) -> Option<usize> {
        let [units, standard, axis] =
            ["units", "standard_name", "axis"].map(|it| variable.keyword(it));
        let name = variable.own_name().to_lowercase();
        let among = |lists: [&str; 3], word: &str| {
            lists.iter().position(|list| list.split(' ').any(|it| it == word))
        };
        let names = [
            "lon lons long longitude longitudes rlon x",
            "lat lats latitude latitudes rlat y",
            "z",
        ];
        (standard.split('_').find_map(|word| among(["longitude x", "latitude y", "z"], word)))
            .or(units::compass(&units))
            .or(among(["x", "y", "z"], &axis))
            .or(name.rsplit('_').next().and_then(|word| among(names, word)))
    }

    /// One of a mesh that `is_planar` needs no units.
    pub fn read(file: &File, variable: &Variable, is_planar: bool) -> Result<Self> {
        let (name, units) = (&variable.name, variable.text("units").unwrap_or_default());
        require!(
            variable.shape().contains(&variable.count()),
            "its coordinate {name} must have one dimension"
        );
        let mut values = coordinate_values(file, variable)?;
        let titles = [variable.keyword("standard_name"), variable.own_name().to_lowercase()];
        let is_angle =
            |it: &String| ["gitude", "titude", "lon", "lat"].iter().any(|end| it.ends_with(end));
        let (angular, unit) = match [units::factor(units, "rad"), units::factor(units, "m")] {
            [Some(radians), _] => (true, radians),
            [_, Some(metres)] => (false, metres),
            _ if !units.is_empty() => {
                return Err(Error::Input(format!(
                    "its coordinate {name} is in \"{units}\", but an angle or a length is needed"
                )));
            }
            _ if is_planar => (false, 1.0),
            // These are too large for radians.
            _ if titles.iter().any(is_angle) && values.iter().any(|it| it.abs() > TAU + 1e-3) => {
                (true, PI / 180.0)
            }
            _ => {
                return Err(Error::Input(format!(
                    "its coordinate {name} has no units: set them to degrees_east, degrees_north, radians or m"
                )));
            }
        };
        values.iter_mut().for_each(|value| *value *= unit);
        Ok(Self { direction: Self::direction_of(variable), angular, unit, values })
    }
}
