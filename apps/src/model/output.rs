//! The fields that a run writes.

use super::{Model, Snapshot};
use pilaster::{Error, Result};
use std::collections::HashSet;
use std::path::Path;

/// The version of the format. In version 1, which has no such attribute, time is a scalar.
const VERSION: u32 = 2;

/// A variable of the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quantity {
    /// Its name in a file.
    pub name: &'static str,
    /// Its name in CF's table.
    pub standard_name: &'static str,
    /// Its units.
    pub units: &'static str,
    /// What it is.
    pub long_name: &'static str,
}

const fn quantity([name, standard_name, units, long_name]: [&'static str; 4]) -> Quantity {
    Quantity { name, standard_name, units, long_name }
}

fn unknown(name: &str, known: &[&str]) -> Error {
    Error::Input(format!("there is no field {name}: choose from {}", known.join(", ")))
}

impl Quantity {
    /// All of them, in the order of a file.
    pub const ALL: &[Self] = &[
        quantity(["theta", "air_potential_temperature", "K", "potential temperature"]),
        quantity(["density", "air_density", "kg m-3", "density"]),
        quantity(["exner", "dimensionless_exner_function", "1", "Exner pressure"]),
        quantity(["surface_pressure", "surface_air_pressure", "Pa", "pressure at the ground"]),
        quantity(["eastward_wind", "eastward_wind", "m s-1", "eastward wind"]),
        quantity(["northward_wind", "northward_wind", "m s-1", "northward wind"]),
        quantity(["upward_wind", "upward_air_velocity", "m s-1", "upward wind"]),
        quantity([
            "sea_level_pressure",
            "air_pressure_at_mean_sea_level",
            "Pa",
            "pressure at sea level",
        ]),
    ];

    /// The one of this name, in any letter case.
    pub fn named(name: &str) -> Result<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|it| it.name.eq_ignore_ascii_case(name.trim()))
            .ok_or_else(|| unknown(name, &Self::ALL.iter().map(|it| it.name).collect::<Vec<_>>()))
    }
}

impl Model {
    /// Writes the current state and the tracers as a UGRID file.
    pub fn write_output(&self, path: &Path) -> Result<()> {
        self.write_named(path, &self.field_names())
    }

    /// The same, with some of the fields and no tracer.
    pub fn write_fields(&self, path: &Path, wanted: &[Quantity]) -> Result<()> {
        self.write_named(path, &wanted.iter().map(|it| it.name).collect::<Vec<_>>())
    }

    fn field_names(&self) -> Vec<&str> {
        let tracers = self.tracers.iter().map(|(tracer, _)| tracer.name.as_str());
        Quantity::ALL.iter().map(|it| it.name).chain(tracers).collect()
    }

    /// Refuses a name that is neither a field's nor a tracer's, in any letter case.
    pub fn check_names(&self, wanted: &[&str]) -> Result<()> {
        let is_known = |name: &str| {
            Quantity::named(name).is_ok() || self.tracers.position(name.trim()).is_some()
        };
        let unknown =
            wanted.iter().find(|name| !is_known(name)).map(|it| unknown(it, &self.field_names()));
        unknown.map_or(Ok(()), Err)
    }

    /// As [`write_output`](Self::write_output), with the fields and tracers of these names.
    pub fn write_named(&self, path: &Path, wanted: &[&str]) -> Result<()> {
        self.check_names(wanted)?;
        let wanted: HashSet<_> = wanted.iter().map(|it| it.trim().to_ascii_lowercase()).collect();
        let is_wanted = |name: &str| wanted.contains(&name.to_ascii_lowercase());
        let (air, Snapshot { surface_pressure, sea_level_pressure, wind }) =
            (&self.state.air, self.snapshot());
        let mut file = self.new_file()?;
        file.attribute("pilaster_output_version", &VERSION.to_string())?;
        file.time_dimension(self.time)?;
        for &Quantity { name, standard_name, units, long_name } in
            Quantity::ALL.iter().filter(|it| is_wanted(it.name))
        {
            match name {
                "theta" => file.field(name, &air.theta, units, long_name),
                "density" => file.field(name, &air.density, units, long_name),
                "exner" => file.field(name, &air.exner, units, long_name),
                "surface_pressure" => file.surface_field(name, &surface_pressure, units, long_name),
                "sea_level_pressure" => {
                    file.surface_field(name, &sea_level_pressure, units, long_name)
                }
                "eastward_wind" => file.field(name, &wind[0], units, long_name),
                "northward_wind" => file.field(name, &wind[1], units, long_name),
                _ => file.field(name, &wind[2], units, long_name),
            }?;
            file.annotate(name, "standard_name", standard_name)?;
            if units == "K" {
                file.annotate(name, "units_metadata", "temperature: on_scale")?;
            }
        }
        for (tracer, ratio) in self.tracers.iter().filter(|it| is_wanted(&it.0.name)) {
            file.field(
                &tracer.name,
                ratio,
                &tracer.units,
                &format!("mixing ratio of {}", tracer.name),
            )?;
        }
        file.write(path)
    }
}
