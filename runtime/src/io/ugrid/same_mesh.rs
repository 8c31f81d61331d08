//! Whether a file's mesh is a given one.

use super::input::Input;
use super::layout::{PERIODIC, coordinate_names};
use super::read::Topology;
use super::slabs::own_faces;
use crate::io::cf::{Axis, Decoding, is_vertical};
use crate::io::netcdf::Variable;
use crate::io::units;
use crate::{Chart, Domain, Mesh, Result, Surface, Vec3, require};

/// The relative rounding of a file that has been saved in single precision.
const SINGLE: f64 = f32::EPSILON as f64;

fn unit_of(domain: Domain) -> &'static str {
    if matches!(domain, Domain::Sphere { .. }) { "rad" } else { "m" }
}

/// Enough of a file's mesh to compare a rank's own faces with.
struct Part {
    columns: usize,
    radius: Option<f64>,
    periodic: [bool; 2],
    /// Those of the wanted faces, if it has as many faces as the mesh.
    corners: Vec<[Vec3; 4]>,
}

impl Part {
    fn compare(self, mesh: &Mesh, faces: &[usize], columns: &[usize]) -> Result<()> {
        require!(
            self.columns == mesh.columns(),
            "it is from another mesh, of {} columns, not {}",
            self.columns,
            mesh.columns()
        );
        if let (Some(theirs), Domain::Sphere { radius: ours }) = (self.radius, mesh.domain()) {
            require!(
                (theirs - ours).abs() <= SINGLE * ours,
                "it is from another mesh, on a sphere of radius {theirs} m, not {ours} m"
            );
        }
        require!(
            self.periodic == mesh.domain().periods().map(|period| period.is_some()),
            "it is from another mesh, with other boundaries"
        );
        for ((face, &column), theirs) in faces.iter().zip(columns).zip(self.corners) {
            let ours = mesh.topology().points[column];
            let width = (ours[0] - ours[2]).norm();
            let near = (4.0 * SINGLE * ours[0].norm()).clamp(1e-6 * width, 0.1 * width);
            require!(
                (0..4).all(|corner| (ours[corner] - theirs[corner]).norm() < near),
                "it is from another mesh, or has its faces in another order: face {face} (counted from 0) has other corners"
            );
        }
        Ok(())
    }
}

impl Input {
    /// Refuses a file whose mesh is not this one, with the same faces in the same order. Every rank
    /// must call it. Of a file that Pilaster wrote, each reads only its own part.
    ///
    /// A file without a mesh passes, unless it has coordinates of the faces, and they differ.
    /// Of several meshes, those count on which a field of this one's could lie.
    pub fn check_mesh(&self, mesh: &Mesh) -> Result<()> {
        mesh.context().agree(self.compare(mesh))
    }

    fn compare(&self, mesh: &Mesh) -> Result<()> {
        let (faces, columns): (Vec<_>, Vec<_>) = own_faces(mesh).into_iter().unzip();
        let all = self.topologies().unwrap_or_default();
        let Some(finest) = all.iter().rev().max_by_key(|it| it.faces) else {
            return self.compare_centres(mesh, &faces, &columns);
        };
        let has_fields = |topology: &&Topology| {
            let lies_on_it = |it: &Variable| {
                (it.attribute("mesh").is_some() || it.dimensions.iter().any(is_vertical))
                    && it.dimensions.contains(topology.face_dimension)
                    && self.may_lie_on(it, topology)
            };
            topology.faces == mesh.columns() && self.file.variables.iter().any(lies_on_it)
        };
        let used = Vec::from_iter(all.iter().filter(has_fields));
        for topology in if used.is_empty() { vec![finest] } else { used } {
            let ours = self.our_part(topology, mesh, &faces);
            let part = ours.unwrap_or_else(|| self.any_part(topology, mesh, &faces))?;
            part.compare(mesh, &faces, &columns)?;
        }
        Ok(())
    }

    fn compare_centres(&self, mesh: &Mesh, faces: &[usize], columns: &[usize]) -> Result<()> {
        let mut dimensions = self.file.variables.iter().flat_map(|it| &it.dimensions);
        let of_faces = dimensions.find(|it| it.name == "face" && it.size == mesh.columns());
        let lists = of_faces.map(|it| self.file.along(it)).unwrap_or_default();
        let (names, unit) = (coordinate_names(mesh.domain(), "face"), unit_of(mesh.domain()));
        let axes = [0, 1].map(|axis| {
            let is_true_one = |it: &&Variable| {
                Axis::direction_of(it) == Some(axis)
                    && units::factor(&it.keyword("units"), unit).is_some()
                    && !it.keyword("standard_name").starts_with("grid_")
            };
            let ours = lists.iter().copied().find(|it| it.own_name() == names[axis]);
            ours.or(lists.iter().copied().find(is_true_one))
        });
        let [Some(x), Some(y)] = axes else { return Ok(()) };
        for ((face, &column), theirs) in
            faces.iter().zip(columns).zip(self.points(mesh, [x, y], faces)?)
        {
            let corners = mesh.topology().points[column];
            let miss =
                mesh.domain().displacement(Chart::new(mesh.domain(), corners).centre(), theirs);
            require!(
                miss.norm() < 0.1 * (corners[0] - corners[2]).norm(),
                "it is from another mesh, or has its faces in another order: face {face} (counted from 0) has another centre"
            );
        }
        Ok(())
    }

    /// Some of the points that two of our coordinates give.
    fn points(&self, mesh: &Mesh, axes: [&Variable; 2], wanted: &[usize]) -> Result<Vec<Vec3>> {
        let mut points = vec![Vec3::default(); wanted.len()];
        let is_sphere = matches!(mesh.domain(), Domain::Sphere { .. });
        let (usual, wanted_in) = (if is_sphere { "degrees" } else { "m" }, unit_of(mesh.domain()));
        for (axis, variable) in axes.into_iter().enumerate() {
            let units = variable.text("units").filter(|it| !it.is_empty()).unwrap_or(usual);
            let (decoding, unit) =
                (Decoding::ignoring_range(variable)?, units::factor(units, wanted_in));
            require!(
                unit.is_some(),
                "it is from another mesh: its {} is in \"{units}\"",
                variable.name
            );
            self.file.rows(variable, 0, wanted, |at, stored| {
                points[at].0[axis] = unit.unwrap_or(1.0) * decoding.value(stored[0])
            })?;
        }
        if is_sphere {
            points.iter_mut().for_each(|it| *it = Vec3::from_lon_lat(it[0], it[1]));
        }
        Ok(points)
    }

    fn any_part(&self, topology: &Topology, mesh: &Mesh, faces: &[usize]) -> Result<Part> {
        let surface = Surface::from(self.table(topology)?);
        let faces = faces.iter().filter(|_| surface.columns() == mesh.columns());
        Ok(Part {
            columns: surface.columns(),
            radius: topology.mesh.number("sphere_radius"),
            periodic: surface.domain().periods().map(|period| period.is_some()),
            corners: faces.map(|&face| surface.chart(face).corners()).collect(),
        })
    }

    /// `None` unless the file has the variables of a [`Layout`](super::layout::Layout) of a mesh like this one.
    fn our_part(&self, topology: &Topology, mesh: &Mesh, faces: &[usize]) -> Option<Result<Part>> {
        self.attribute("source").filter(|source| source.starts_with("Pilaster"))?;
        let shaped = |name: &str, dimensions: &[&str]| {
            let variable = self.file.variable(name).ok()?;
            variable.dimensions.iter().map(|it| &it.name).eq(dimensions).then_some(variable)
        };
        let (about, table) = (topology.mesh, shaped("face_nodes", &["face", "corner"])?);
        (table.name == topology.table.name && table.number("start_index") == Some(0.0))
            .then_some(())?;
        let [x, y] = coordinate_names(mesh.domain(), "node").map(|name| shaped(&name, &["node"]));
        let (axes, radius) = ([x?, y?], about.number("sphere_radius"));
        let (columns, periodic) = (topology.faces, PERIODIC.map(|it| about.keyword(it) == "t"));
        let corners = || {
            let mut corners = Vec::new();
            self.file.rows(table, 0, faces, |_, row| {
                corners.extend(row.iter().map(|&node| node as usize))
            })?;
            let mut nodes = corners.clone();
            nodes.sort_unstable();
            nodes.dedup();
            require!(
                corners.len() == 4 * faces.len()
                    && nodes.last().is_none_or(|&last| last < axes[0].dimensions[0].size),
                "its face_nodes are damaged"
            );
            let points = self.points(mesh, axes, &nodes)?;
            let point = |node| points[nodes.partition_point(|&other| other < node)];
            Ok(corners.as_chunks().0.iter().map(|face: &[usize; 4]| face.map(point)).collect())
        };
        let corners = if columns == mesh.columns() { corners() } else { Ok(Vec::new()) };
        Some(corners.map(|corners| Part { columns, radius, periodic, corners }))
    }
}
