//! Vertical coordinates: which way they run, and the heights that they give. See section 4.3 of CF.

use super::coordinate_values;
use crate::io::netcdf::{Dimension, File, Variable};
use crate::io::units;
use crate::{Result, require};

/// The names of the dimension of layers, and of that of levels: ours, then LFRic's.
pub(crate) const LAYERS: [&str; 2] = ["layer", "half_levels"];
pub(crate) const LEVELS: [&str; 2] = ["level", "full_levels"];

pub(crate) fn is_vertical(dimension: &Dimension) -> bool {
    LAYERS.iter().chain(&LEVELS).any(|name| *name == dimension.name)
}

/// What a coordinate says of a vertical dimension.
pub(crate) struct Vertical<'a> {
    coordinate: &'a Variable,
    /// Whether the file has the top first.
    is_top_down: bool,
    /// From the ground up.
    values: Vec<f64>,
}

impl<'a> Vertical<'a> {
    /// `None` if the dimension has no coordinate.
    pub fn of(file: &'a File, dimension: &Dimension) -> Result<Option<Self>> {
        let is_in = |it: &Variable, unit| units::factor(&it.keyword("units"), unit).is_some();
        let is_coordinate = |it: &&Variable| {
            it.own_name() == dimension.name
                || it.keyword("axis") == "z"
                || it.attribute("positive").is_some()
                || ["height", "altitude", "air_pressure"].contains(&&*it.keyword("standard_name"))
        };
        let Some(coordinate) = file.along(dimension).into_iter().find(is_coordinate) else {
            return Ok(None);
        };
        let mut values = coordinate_values(file, coordinate)?;
        let rises = values.is_sorted_by(|a, b| a < b);
        require!(
            rises || values.is_sorted_by(|a, b| a > b),
            "its vertical coordinate {} neither rises nor falls all the way",
            coordinate.name
        );
        let counts_down = match &*coordinate.keyword("positive") {
            "" => is_in(coordinate, "Pa") || coordinate.keyword("standard_name").contains("sigma"),
            way => way == "down",
        };
        let is_top_down = values.len() > 1 && rises == counts_down;
        if is_top_down {
            values.reverse();
        }
        Ok(Some(Self { coordinate, is_top_down, values }))
    }

    /// Whether it only numbers the layers or levels.
    fn counts(&self) -> bool {
        self.is_plain() && self.values.windows(2).all(|it| (it[1] - it[0]).abs() == 1.0)
    }

    fn is_plain(&self) -> bool {
        let units = self.coordinate.keyword("units");
        units::factor(&units, "1") == Some(1.0)
            || ["level", "levels", "layer", "layers"].contains(&&*units)
    }

    /// Whether the file has the top first. Layers run as its levels do, and the reverse, if they have no
    /// coordinate, or a count that does not say which way it goes.
    pub fn is_top_down(file: &'a File, dimension: &Dimension) -> Result<bool> {
        let others = LAYERS.iter().chain(&LEVELS).filter_map(|name| file.find(name));
        let others = others.flat_map(|it| &it.dimensions).filter(|it| is_vertical(it));
        let found = [dimension].into_iter().chain(others).map(|it| Self::of(file, it));
        let found = found.filter_map(Result::transpose).collect::<Result<Vec<_>>>()?;
        let is_sure = |it: &&Self| !it.counts() || it.coordinate.attribute("positive").is_some();
        Ok(found.iter().find(is_sure).or(found.first()).is_some_and(|it| it.is_top_down))
    }

    /// In metres, from the ground up, under a lid at `top`. `None` if the coordinate only counts.
    pub fn heights(self, top: f64) -> Result<Option<Vec<f64>>> {
        let (name, units) =
            (&self.coordinate.name, self.coordinate.text("units").unwrap_or_default());
        let is_plain = self.is_plain();
        let metres = match units::factor(units, "m") {
            Some(metres) => metres,
            None if self.counts() => return Ok(None),
            // LFRic's η is a share of the lid's height.
            None if is_plain && self.values.iter().all(|&it| it <= 1.0) => top,
            None => {
                require!(
                    is_plain,
                    "its {name} is in \"{units}\", but the model's levels are heights"
                );
                1.0
            }
        };
        let sign = if self.coordinate.keyword("positive") == "down" { -1.0 } else { 1.0 };
        Ok(Some(self.values.iter().map(|it| sign * metres * it).collect()))
    }
}
