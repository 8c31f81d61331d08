//! Longitudes and latitudes about a rotated pole: appendix F of CF.

use crate::io::netcdf::{File, Variable};
use crate::io::units;
use crate::{Error, Result, Vec3, require};
use std::f64::consts::{FRAC_PI_2, PI};

/// The true directions of a rotated grid's three axes.
#[derive(Clone, Copy)]
pub(crate) struct Rotation([Vec3; 3]);

impl Rotation {
    /// That of the coordinates of a mesh or of a gridded variable, unless they are true ones.
    pub fn of(file: &File, owner: &Variable, coordinates: &[&Variable]) -> Result<Option<Self>> {
        let is_called =
            |name: &str| coordinates.iter().any(|it| it.keyword("standard_name") == name);
        let is_pole =
            |it: &&Variable| it.keyword("grid_mapping_name") == "rotated_latitude_longitude";
        let links = coordinates.iter().chain([&owner]).flat_map(|it| {
            // The long form is "mapping: coordinate coordinate".
            let words = it.text("grid_mapping").unwrap_or_default().split_whitespace();
            let names = words.enumerate().filter(|(at, word)| *at == 0 || word.ends_with(':'));
            names.map(|(_, name)| file.named_by(it, name.trim_end_matches(':')).ok())
        });
        let links: Vec<_> = links.collect();
        let linked = links.iter().copied().flatten().find(is_pole);
        let has_rlat = coordinates.iter().any(|it| it.own_name().eq_ignore_ascii_case("rlat"));
        require!(
            !(has_rlat && linked.is_some() && is_called("latitude")),
            "its rlat has a rotated pole, but the standard_name of a true latitude: make that grid_latitude"
        );
        // LFRic's rotated meshes name their pole, but hold true coordinates.
        if is_called("latitude") || owner.attribute("north_pole").is_some() {
            return Ok(None);
        }
        let is_plain = coordinates.iter().all(|it| units::compass(&it.keyword("units")).is_none());
        let is_doubtful = |link: &Option<&Variable>| {
            link.map_or(is_plain, |it| it.keyword("grid_mapping_name").contains("rotated"))
        };
        let is_rotated = is_called("grid_latitude") || has_rlat || links.iter().any(is_doubtful);
        let poles: Vec<_> = file.variables.iter().filter(is_pole).collect();
        match (linked, &poles[..]) {
            (None, _) if !is_rotated => Ok(None),
            (Some(mapping), _) | (None, &[mapping]) => Self::about(mapping).map(Some),
            _ => Err(Error::input(
                "its coordinates seem to be about a rotated pole, but it does not say which: give them a grid_mapping that is a rotated_latitude_longitude, or the standard names longitude and latitude",
            )),
        }
    }

    fn about(mapping: &Variable) -> Result<Self> {
        let angle = |name: &str| {
            let degrees = mapping.number(name).filter(|angle| angle.is_finite());
            let missing =
                || Error::Input(format!("its grid_mapping {} has no {name}", mapping.name));
            degrees.map(f64::to_radians).ok_or_else(missing)
        };
        let (longitude, latitude) =
            (angle("grid_north_pole_longitude")?, angle("grid_north_pole_latitude")?);
        let (z, north) = (
            Vec3::from_lon_lat(longitude, latitude),
            Vec3::from_lon_lat(longitude + PI, FRAC_PI_2 - latitude),
        );
        // The true pole lies on this meridian of the rotated grid.
        let turn = Vec3::from_lon_lat(angle("north_pole_grid_longitude").unwrap_or(0.0), 0.0);
        let x = turn[0] * north - turn[1] * z.cross(north);
        Ok(Self([x, z.cross(x), z]))
    }

    /// Where a point of the grid truly is.
    pub fn off_grid(self, point: Vec3) -> Vec3 {
        point[0] * self.0[0] + point[1] * self.0[1] + point[2] * self.0[2]
    }

    /// The inverse of that.
    pub fn onto_grid(self, point: Vec3) -> Vec3 {
        Vec3(self.0.map(|axis| axis.dot(point)))
    }
}
