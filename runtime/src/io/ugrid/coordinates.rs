//! Where a file's nodes are: on a sphere or a plane, in which order and in which units.

use crate::io::cf::{Axis, Rotation, coordinate_values};
use crate::io::netcdf::{File, Variable};
use crate::{Domain, Error, Result, Vec3, require};
use std::f64::consts::FRAC_PI_2;

/// The variables that one of a mesh's `*_coordinates` attributes names.
pub(super) fn listed<'a>(
    file: &'a File,
    mesh: &Variable,
    attribute: &str,
) -> Result<Vec<&'a Variable>> {
    let names = mesh.text(attribute).unwrap_or_default().split([' ', ',', '\t', '\n']);
    names.filter(|name| !name.is_empty()).map(|name| file.named_by(mesh, name)).collect()
}

/// The points of one of a mesh's `*_coordinates` attributes.
struct Points {
    spherical: bool,
    /// Metres in one of the file's units, on a plane.
    unit: f64,
    points: Vec<Vec3>,
}

fn points(file: &File, mesh: &Variable, attribute: &str) -> Result<Points> {
    let (list, variables) =
        (mesh.text(attribute).unwrap_or_default(), listed(file, mesh, attribute)?);
    require!(
        (2..=6).contains(&variables.len()),
        "its mesh {} does not name two {attribute}",
        mesh.name
    );
    let is_planar = mesh.keyword("geometry") == "planar";
    let mut axes =
        variables.iter().map(|it| Axis::read(file, it, is_planar)).collect::<Result<Vec<_>>>()?;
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
        if let Some(rotation) = Rotation::of(file, mesh, &variables)? {
            points.iter_mut().for_each(|point| *point = rotation.off_grid(*point));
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

/// The domain, the nodes and, where they help to unwrap a periodic plane, the faces' centres.
pub(super) fn read(file: &File, mesh: &Variable) -> Result<(Domain, Vec<Vec3>, Option<Vec<Vec3>>)> {
    let nodes = points(file, mesh, "node_coordinates")?;
    if nodes.spherical {
        let domain =
            mesh.number("sphere_radius").map_or(Domain::EARTH, |radius| Domain::Sphere { radius });
        return Ok((domain, nodes.points, None));
    }
    let periodic =
        ["periodic_x", "periodic_y"].map(|name| match mesh.keyword(name).trim_matches('.') {
            "" => {
                mesh.number(name).map_or(mesh.keyword("topology") == "periodic", |flag| flag != 0.0)
            }
            flag => ["t", "true", "1", "yes"].contains(&flag),
        });
    let has_centres = periodic.contains(&true) && mesh.attribute("face_coordinates").is_some();
    let centres = has_centres
        .then(|| points(file, mesh, "face_coordinates"))
        .transpose()?
        .map(|centres| centres.points);
    let extents = mesh
        .text("domain_extents")
        .map(|name| coordinate_values(file, file.named_by(mesh, name)?))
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
