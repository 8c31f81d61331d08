//! Where a file's nodes are: on a sphere or a plane, in which order and in which units.

use super::input::{Input, keyword, number, text};
use crate::{Domain, Error, Result, Vec3, require};
use netcdf_reader::NcVariable;
use std::f64::consts::{FRAC_PI_2, PI};

/// One coordinate, in radians or metres.
pub(super) struct Axis {
    /// 0 for longitude or x, 1 for latitude or y, 2 for z, if the file says.
    pub direction: Option<usize>,
    pub angular: bool,
    /// Radians or metres in one of the file's units.
    unit: f64,
    pub values: Vec<f64>,
}

impl Axis {
    pub fn read(input: &Input, name: &str, geometry: &str) -> Result<Self> {
        let variable = input.variable(name)?;
        require!(variable.dimensions.len() == 1, "its coordinate {name} must have one dimension");
        let [units, standard] = ["units", "standard_name"].map(|key| keyword(variable, key));
        let mut values = input.measurements(variable)?;
        let lower = name.to_lowercase();
        let named =
            |endings: &[&str]| endings.iter().any(|end| lower.rsplit('_').next() == Some(end));
        let compass = |letter: char, word: &str| {
            units.starts_with("deg")
                && (units.ends_with(word)
                    || units
                        .trim_start_matches("degrees")
                        .trim_start_matches("degree")
                        .trim_start_matches('_')
                        .chars()
                        .eq([letter]))
        };
        let clues = [
            [
                standard.ends_with("longitude") || standard.contains("_x_") || compass('e', "east"),
                named(&["lon", "longitude", "x"]),
            ],
            [
                standard.ends_with("latitude") || standard.contains("_y_") || compass('n', "north"),
                named(&["lat", "latitude", "y"]),
            ],
            [false, named(&["z"])],
        ];
        let direction = (0..2).find_map(|strength| clues.iter().position(|clue| clue[strength]));
        let (angular, unit) = match units.as_str() {
            degrees if degrees.starts_with("deg") => (true, PI / 180.0),
            radians if radians.starts_with("rad") => (true, 1.0),
            "m" | "metre" | "metres" | "meter" | "meters" => (false, 1.0),
            "km" | "kilometre" | "kilometres" | "kilometer" | "kilometers" => (false, 1e3),
            "" if geometry == "planar" => (false, 1.0),
            "" if standard.ends_with("itude")
                && values.iter().any(|angle| angle.abs() > 2.0 * PI + 1e-3) =>
            {
                (true, PI / 180.0)
            }
            "" => {
                return Err(Error::Input(format!(
                    "its coordinate {name} has no units: set them to degrees_east, degrees_north, radians or m"
                )));
            }
            other => {
                return Err(Error::Input(format!(
                    "its coordinate {name} is in \"{other}\", but degrees, radians, m or km are needed"
                )));
            }
        };
        values.iter_mut().for_each(|value| *value *= unit);
        Ok(Self { direction, angular, unit, values })
    }
}

/// The points of one of a mesh's `*_coordinates` attributes.
struct Points {
    spherical: bool,
    /// Metres in one of the file's units, on a plane.
    unit: f64,
    points: Vec<Vec3>,
}

fn points(input: &Input, mesh: &NcVariable, attribute: &str) -> Result<Points> {
    let list = text(mesh, attribute).unwrap_or_default();
    let names: Vec<_> =
        list.split([' ', ',', '\t', '\n']).filter(|name| !name.is_empty()).collect();
    require!(names.len() >= 2, "its mesh {} does not name two {attribute}", mesh.name);
    let geometry = keyword(mesh, "geometry");
    let mut axes =
        names.iter().map(|name| Axis::read(input, name, &geometry)).collect::<Result<Vec<_>>>()?;
    let angular = axes.iter().any(|axis| axis.angular);
    axes.retain(|axis| axis.angular == angular);
    require!(axes.len() >= 2, "its {attribute} ({list}) mix angles with lengths");
    require!(
        axes.iter().all(|axis| axis.values.len() == axes[0].values.len()),
        "its {attribute} ({list}) differ in length"
    );
    let known = axes.iter().all(|axis| axis.direction.is_some());
    require!(
        known || !angular,
        "it does not say which of {list} is the longitude: give each a standard_name"
    );
    if known {
        axes.sort_by_key(|axis| axis.direction);
        require!(
            axes.iter().zip(0..).all(|(axis, i)| axis.direction == Some(i)),
            "its {attribute} ({list}) are not one each for x and y"
        );
    }
    let raw = (0..axes[0].values.len())
        .map(|i| Vec3([0, 1, 2].map(|axis| axes.get(axis).map_or(0.0, |axis| axis.values[i]))));
    let mut points: Vec<Vec3> = raw.collect();
    let raised = points.iter().any(|point| point[2].is_finite() && point[2] != points[0][2]);
    if angular {
        if let Some(i) = points.iter().position(|point| point[1].abs() > FRAC_PI_2 + 1e-6) {
            return Err(Error::Input(format!(
                "point {i} of its {attribute} has latitude {:.4}°, beyond the pole",
                points[i][1].to_degrees()
            )));
        }
        points.iter_mut().for_each(|point| *point = Vec3::from_lon_lat(point[0], point[1]));
        if let Some([x, y, z]) = rotation(input, mesh, &names)? {
            points.iter_mut().for_each(|point| *point = point[0] * x + point[1] * y + point[2] * z);
        }
    } else if raised {
        let radius = points[0].norm();
        require!(
            points.iter().all(|point| !((point.norm() / radius - 1.0).abs()).gt(&1e-4)),
            "its nodes lie neither on a sphere nor on a level plane"
        );
    } else {
        points.iter_mut().for_each(|point| point.0[2] = 0.0);
    }
    Ok(Points { spherical: angular || raised, unit: axes[0].unit, points })
}

/// The true directions of the axes, if these coordinates are about one of CF's rotated poles.
fn rotation(input: &Input, mesh: &NcVariable, names: &[&str]) -> Result<Option<[Vec3; 3]>> {
    let coordinates = names.iter().map(|name| input.variable(name)).collect::<Result<Vec<_>>>()?;
    let is_called = |name: &str| coordinates.iter().any(|it| keyword(it, "standard_name") == name);
    // LFRic's rotated meshes name their pole, but hold true coordinates.
    if is_called("latitude") || mesh.attribute("north_pole").is_some() {
        return Ok(None);
    }
    let is_pole =
        |it: &&NcVariable| keyword(it, "grid_mapping_name") == "rotated_latitude_longitude";
    let links = coordinates.iter().chain([&mesh]).filter_map(|it| text(it, "grid_mapping"));
    let links: Vec<_> = links.collect();
    let is_linked = |it: &&NcVariable| {
        links.iter().flat_map(|it| it.split([' ', ':'])).any(|name| name == it.name)
    };
    let poles: Vec<_> = input.variables()?.iter().filter(is_pole).collect();
    let mapping = match (poles.iter().copied().find(is_linked), &poles[..]) {
        (Some(mapping), _) => mapping,
        _ if !is_called("grid_latitude") => return Ok(None),
        (None, [mapping]) => mapping,
        _ => {
            return Err(Error::input(
                "its coordinates are about a rotated pole, but it does not say which: give them a grid_mapping",
            ));
        }
    };
    let angle = |name: &str| {
        let degrees = number(mapping, name).filter(|angle| angle.is_finite());
        let missing = || Error::Input(format!("its grid_mapping {} has no {name}", mapping.name));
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
    Ok(Some([x, z.cross(x), z]))
}

/// The domain, the nodes and, where they help to unwrap a periodic plane, the faces' centres.
pub(super) fn read(
    input: &Input,
    mesh: &NcVariable,
) -> Result<(Domain, Vec<Vec3>, Option<Vec<Vec3>>)> {
    let nodes = points(input, mesh, "node_coordinates")?;
    if nodes.spherical {
        let domain =
            number(mesh, "sphere_radius").map_or(Domain::EARTH, |radius| Domain::Sphere { radius });
        return Ok((domain, nodes.points, None));
    }
    let periodic =
        ["periodic_x", "periodic_y"].map(|name| match keyword(mesh, name).trim_matches('.') {
            "" => number(mesh, name)
                .map_or(keyword(mesh, "topology") == "periodic", |flag| flag != 0.0),
            flag => ["t", "true", "1", "yes"].contains(&flag),
        });
    let has_centres = periodic.contains(&true) && mesh.attribute("face_coordinates").is_some();
    let centres = has_centres
        .then(|| points(input, mesh, "face_coordinates"))
        .transpose()?
        .map(|centres| centres.points);
    let extents = text(mesh, "domain_extents")
        .map(|name| input.stored_values(&name))
        .transpose()?
        .filter(|corners| corners.len() == 8);
    let range = |values: &mut dyn Iterator<Item = f64>| {
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
    };
    let mut periods = [None; 2];
    for axis in (0..2).filter(|&axis| periodic[axis]) {
        periods[axis] = Some(match (&extents, &centres) {
            (Some(corners), _) => {
                let (low, high) = range(&mut corners.iter().copied().skip(axis).step_by(2));
                (high - low) * nodes.unit
            }
            // The face that wraps round has its centre half its width beyond the last node.
            (None, Some(centres)) => {
                let (low, high) = range(&mut nodes.points.iter().map(|node| node[axis]));
                let (first, last) = range(&mut centres.iter().map(|centre| centre[axis]));
                high - low + 2.0 * (last - high).max(low - first).max(0.0)
            }
            (None, None) => {
                return Err(Error::input(
                    "it is periodic, but has neither domain_extents nor face_coordinates to give the period",
                ));
            }
        });
    }
    Ok((Domain::Plane { periods }, nodes.points, centres))
}
