//! The fields that a run writes.

use super::{Model, Snapshot};
use pilaster::{Error, Result};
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
    ];

    /// The one of this name, in any letter case.
    pub fn named(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|it| it.name.eq_ignore_ascii_case(name.trim())).ok_or_else(
            || {
                let names: Vec<_> = Self::ALL.iter().map(|it| it.name).collect();
                Error::Input(format!("there is no field {name}: choose from {}", names.join(", ")))
            },
        )
    }
}

impl Model {
    /// Writes the current state as a UGRID file.
    pub fn write_output(&self, path: &Path) -> Result<()> {
        self.write_fields(path, Quantity::ALL)
    }

    /// The same, with some of the fields.
    pub fn write_fields(&self, path: &Path, wanted: &[Quantity]) -> Result<()> {
        let (air, Snapshot { surface_pressure, wind }) = (&self.state.air, self.snapshot());
        let mut file = self.new_file()?;
        file.attribute("pilaster_output_version", &VERSION.to_string())?;
        file.time_dimension(self.time)?;
        for &Quantity { name, standard_name, units, long_name } in
            Quantity::ALL.iter().filter(|it| wanted.contains(it))
        {
            match name {
                "theta" => file.field(name, &air.theta, units, long_name),
                "density" => file.field(name, &air.density, units, long_name),
                "exner" => file.field(name, &air.exner, units, long_name),
                "surface_pressure" => file.surface_field(name, &surface_pressure, units, long_name),
                "eastward_wind" => file.field(name, &wind[0], units, long_name),
                "northward_wind" => file.field(name, &wind[1], units, long_name),
                _ => file.field(name, &wind[2], units, long_name),
            }?;
            file.annotate(name, "standard_name", standard_name)?;
            if units == "K" {
                file.annotate(name, "units_metadata", "temperature: on_scale")?;
            }
        }
        file.write(path)
    }
}
