//! Sweeps: every combination of some parameters' values.

use crate::options::Common;
use pilaster::{Error, Result, require};
use pilaster_apps::spec;

/// The most combinations.
const MAX_POINTS: usize = 10_000;

/// `KEY=A,B,C`
#[derive(Clone, Debug)]
pub struct Sweep {
    key: String,
    values: Vec<String>,
}

impl Sweep {
    pub fn parse(text: &str) -> Result<Self> {
        let (key, values) = text
            .split_once('=')
            .ok_or_else(|| Error::input("write KEY=VALUE,VALUE, such as multigrid.levels=2,3,4"))?;
        let values: Vec<_> = values.split(',').map(|value| value.trim().to_owned()).collect();
        require!(values.iter().all(|value| !value.is_empty()), "a value is missing");
        Ok(Self { key: key.trim().to_ascii_lowercase(), values })
    }
}

/// One combination.
#[derive(Clone)]
pub struct Point {
    /// The flags, with the swept mesh, ground, time step, layers and order.
    pub common: Common,
    /// The swept keys of solver files.
    pub changes: Vec<(String, String)>,
    /// ` key=value` for each sweep.
    pub label: String,
    /// Each sweep's key and value.
    pub values: Vec<(String, String)>,
}

pub fn points(common: &Common, sweeps: &[Sweep]) -> Result<Vec<Point>> {
    let mut points = vec![Point {
        common: common.clone(),
        changes: Vec::new(),
        label: String::new(),
        values: Vec::new(),
    }];
    for (index, Sweep { key, values }) in sweeps.iter().enumerate() {
        require!(sweeps[..index].iter().all(|earlier| earlier.key != *key), "{key} is swept twice");
        require!(
            points.len() * values.len() <= MAX_POINTS,
            "the sweeps have more than the limit of {MAX_POINTS} combinations"
        );
        let extend = |(point, value): (&Point, &String)| {
            let mut point = point.clone();
            match key.as_str() {
                "mesh" => point.common.grid.mesh = Some(value.into()),
                "orography" => point.common.grid.orography = Some(value.into()),
                "dt" => {
                    point.common.grid.dt = Some(
                        spec::positive(value)
                            .map_err(|error| error.about(format_args!("dt={value}")))?,
                    )
                }
                "layers" => {
                    point.common.grid.layers = Some(value.parse().map_err(|_| {
                        Error::Input(format!("layers={value} is not a whole number"))
                    })?)
                }
                "order" => {
                    point.common.grid.order = value
                        .parse()
                        .map_err(|error: Error| error.about(format_args!("order={value}")))?
                }
                "levels" => {
                    return Err(Error::input(
                        "sweep multigrid.levels for the depth of the V-cycle, or layers for the vertical grid",
                    ));
                }
                _ => point.changes.push((key.clone(), value.clone())),
            }
            point.label += &format!(" {key}={value}");
            point.values.push((key.clone(), value.clone()));
            Ok(point)
        };
        points = points
            .iter()
            .flat_map(|point| values.iter().map(move |value| (point, value)))
            .map(extend)
            .collect::<Result<_>>()?;
    }
    Ok(points)
}
