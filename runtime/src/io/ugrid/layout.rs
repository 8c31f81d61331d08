//! The variables in which our files describe their mesh.

use super::input::{Input, keyword, number};
use super::slabs::{own_faces, slab_values};
use crate::io::netcdf::{Attribute, Dataset, Sink, Type};
use crate::surface::Shape;
use crate::{Chart, Domain, Mesh, Result, Surface, Vec3, require};
use netcdf_reader::NcVariable;
use rustc_hash::FxHashMap;

/// UXarray takes `face_x` and `face_y` for Cartesian coordinates, whatever their attributes say.
pub(super) fn coordinate_names(domain: Domain, place: &str) -> [String; 2] {
    let axes = match domain {
        Domain::Sphere { .. } => ["lon", "lat"],
        Domain::Plane { .. } => ["x", "y"],
    };
    axes.map(|axis| format!("{place}_{axis}"))
}

/// A surface with the nodes that a file gives it. A periodic seam has its nodes on both sides, so
/// that any viewer draws it well.
pub(super) struct Layout {
    surface: Surface,
    /// Unless it is a cubed sphere: the nodes, and those of each face.
    nodes: Vec<Vec3>,
    faces: Vec<[usize; 4]>,
}

impl Layout {
    pub fn new(surface: &Surface) -> Self {
        let (mut nodes, mut faces, mut numbers) = (Vec::new(), Vec::new(), FxHashMap::default());
        if let Shape::Table(table) = &surface.shape {
            let mut number = |corner| {
                *numbers.entry(corner).or_insert_with(|| {
                    nodes.push(table.position(corner));
                    nodes.len() - 1
                })
            };
            faces.extend(table.faces.iter().map(|face| face.map(&mut number)));
        }
        Self { surface: surface.clone(), nodes, faces }
    }

    fn node_count(&self) -> usize {
        if let Shape::Cube(cube) = &self.surface.shape { cube.nodes() } else { self.nodes.len() }
    }

    pub fn declare(&self, file: &mut Dataset) -> Result<()> {
        let domain = self.surface.domain();
        let spherical = matches!(domain, Domain::Sphere { .. });
        file.dimension("node", self.node_count())?;
        let attributes = [
            ("cf_role", "mesh_topology"),
            ("long_name", "horizontal mesh"),
            ("node_coordinates", &coordinate_names(domain, "node").join(" ")),
            ("face_coordinates", &coordinate_names(domain, "face").join(" ")),
            ("face_node_connectivity", "face_nodes"),
            ("face_dimension", "face"),
        ];
        file.declare("mesh", &[], Type::Int, &attributes)?;
        file.annotate("mesh", "topology_dimension", Attribute::Int(2))?;
        let attributes = [
            ("cf_role", "face_node_connectivity"),
            ("long_name", "nodes of each face, anticlockwise"),
        ];
        file.declare("face_nodes", &["face", "corner"], Type::Int, &attributes)?;
        file.annotate("face_nodes", "start_index", Attribute::Int(0))?;
        let axes = match spherical {
            true => [("longitude", "degrees_east"), ("latitude", "degrees_north")],
            false => [("projection_x_coordinate", "m"), ("projection_y_coordinate", "m")],
        };
        for place in ["node", "face"] {
            for (name, (standard, units)) in coordinate_names(domain, place).iter().zip(axes) {
                let attributes = [("standard_name", standard), ("units", units)];
                file.declare(name, &[place], Type::Double, &attributes)?;
            }
        }
        let periods = match domain {
            Domain::Sphere { radius } => {
                return file.annotate("mesh", "sphere_radius", Attribute::Double(radius));
            }
            Domain::Plane { periods } => periods,
        };
        let [low, mut high] = self.surface.bounds();
        for (axis, name) in PERIODIC.into_iter().enumerate() {
            file.annotate("mesh", name, if periods[axis].is_some() { "T" } else { "F" }.into())?;
            high.0[axis] = periods[axis].map_or(high[axis], |period| low[axis] + period);
        }
        file.dimension("xy", 2)?;
        file.variable(
            "domain_extents",
            &["corner", "xy"],
            vec![low[0], low[1], high[0], low[1], high[0], high[1], low[0], high[1]],
            &[("long_name", "corners of the domain"), ("units", "m")],
        )?;
        file.annotate("mesh", "domain_extents", "domain_extents".into())
    }

    pub fn fill(&self, file: &Dataset, sink: &mut Sink) {
        let (surface, slab) = (&self.surface, slab_values(0) / 4);
        let index = |name: &str| file.index(name).expect("the mesh has been declared");
        let cube = if let Shape::Cube(cube) = &surface.shape { Some(cube) } else { None };
        sink.put(index("mesh"), 0, &[0.0]);
        for first in (0..surface.columns()).step_by(slab) {
            let faces = first..surface.columns().min(first + slab);
            let nodes = faces
                .flat_map(|face| cube.map_or_else(|| self.faces[face], |it| it.face_nodes(face)));
            sink.put(
                index("face_nodes"),
                4 * first,
                &Vec::from_iter(nodes.map(|node| node as f64)),
            );
        }
        let node = |node| cube.map_or_else(|| self.nodes[node], |cube| cube.node(node));
        let centre = |face| surface.chart(face).centre();
        let places: [(_, _, &dyn Fn(usize) -> Vec3); 2] =
            [("node", self.node_count(), &node), ("face", surface.columns(), &centre)];
        for (place, count, point) in places {
            let pair = |at| match (surface.domain(), point(at)) {
                (Domain::Sphere { .. }, point) => {
                    <[f64; 2]>::from(point.lon_lat()).map(f64::to_degrees).into()
                }
                (Domain::Plane { .. }, point) => (point[0], point[1]),
            };
            for first in (0..count).step_by(slab) {
                let (x, y): (Vec<_>, Vec<_>) = (first..count.min(first + slab)).map(pair).unzip();
                for (name, values) in coordinate_names(surface.domain(), place).iter().zip([x, y]) {
                    sink.put(index(name), first, &values);
                }
            }
        }
    }
}

const PERIODIC: [&str; 2] = ["periodic_x", "periodic_y"];

/// Enough of a file's mesh to compare a rank's own faces with.
struct Part {
    columns: usize,
    radius: Option<f64>,
    periodic: [bool; 2],
    /// Those of the wanted faces, if it has as many faces as the mesh.
    corners: Vec<[Vec3; 4]>,
}

impl Input {
    /// Refuses a file whose mesh is not this one, with the same faces in the same order. Every rank
    /// must call it. Of a file that Pilaster wrote, each reads only its own part.
    ///
    /// A file without a mesh passes, unless it has our coordinates of the faces, and they differ.
    pub fn check_mesh(&self, mesh: &Mesh) -> Result<()> {
        mesh.context().agree(self.compare(mesh))
    }

    fn compare(&self, mesh: &Mesh) -> Result<()> {
        let (faces, columns): (Vec<_>, Vec<_>) = own_faces(mesh).into_iter().unzip();
        if !self.has_mesh() {
            return self.compare_centres(mesh, &faces, &columns);
        }
        let theirs = self.our_part(mesh, &faces).unwrap_or_else(|| self.any_part(mesh, &faces))?;
        require!(
            theirs.columns == mesh.columns(),
            "it is from another mesh, of {} columns, not {}",
            theirs.columns,
            mesh.columns()
        );
        if let (Some(theirs), Domain::Sphere { radius: ours }) = (theirs.radius, mesh.domain()) {
            require!(
                theirs == ours,
                "it is from another mesh, on a sphere of radius {theirs} m, not {ours} m"
            );
        }
        require!(
            theirs.periodic == mesh.domain().periods().map(|period| period.is_some()),
            "it is from another mesh, with other boundaries"
        );
        for ((face, column), theirs) in faces.iter().zip(columns).zip(theirs.corners) {
            let ours = mesh.topology().points[column];
            let near = 1e-6 * (ours[0] - ours[2]).norm();
            require!(
                (0..4).all(|corner| (ours[corner] - theirs[corner]).norm() < near),
                "it is from another mesh: face {face} (counted from 0) has other corners"
            );
        }
        Ok(())
    }

    fn compare_centres(&self, mesh: &Mesh, faces: &[usize], columns: &[usize]) -> Result<()> {
        let axes = coordinate_names(mesh.domain(), "face").map(|name| {
            self.variable(&name).ok().filter(|it| it.shape() == [mesh.columns() as u64])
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
                "it is from another mesh: face {face} (counted from 0) has another centre"
            );
        }
        Ok(())
    }

    /// Some of the points that two of our coordinates give.
    fn points(&self, mesh: &Mesh, axes: [&NcVariable; 2], wanted: &[usize]) -> Result<Vec<Vec3>> {
        let mut points = vec![Vec3::default(); wanted.len()];
        for (axis, variable) in axes.into_iter().enumerate() {
            self.rows(variable, 0, wanted, |at, value| points[at].0[axis] = value[0])?;
        }
        if let Domain::Sphere { .. } = mesh.domain() {
            points
                .iter_mut()
                .for_each(|it| *it = Vec3::from_lon_lat(it[0].to_radians(), it[1].to_radians()));
        }
        Ok(points)
    }

    fn any_part(&self, mesh: &Mesh, faces: &[usize]) -> Result<Part> {
        let surface = self.mesh()?;
        let faces = faces.iter().filter(|_| surface.columns() == mesh.columns());
        Ok(Part {
            columns: surface.columns(),
            radius: self.variables()?.iter().find_map(|variable| number(variable, "sphere_radius")),
            periodic: surface.domain().periods().map(|period| period.is_some()),
            corners: faces.map(|&face| surface.chart(face).corners()).collect(),
        })
    }

    /// `None` unless the file has the variables of a [`Layout`] of a mesh like this one.
    fn our_part(&self, mesh: &Mesh, faces: &[usize]) -> Option<Result<Part>> {
        self.attribute("source").filter(|source| source.starts_with("Pilaster"))?;
        let shaped = |name: &str, dimensions: &[&str]| {
            let variable = self.variable(name).ok()?;
            variable.dimensions.iter().map(|it| &it.name).eq(dimensions).then_some(variable)
        };
        let (about, table) =
            (self.variable("mesh").ok()?, shaped("face_nodes", &["face", "corner"])?);
        let [x, y] = coordinate_names(mesh.domain(), "node").map(|name| shaped(&name, &["node"]));
        let (axes, radius) = ([x?, y?], number(about, "sphere_radius"));
        let (columns, periodic) =
            (table.dimensions[0].size as usize, PERIODIC.map(|it| keyword(about, it) == "t"));
        let corners = || {
            let mut corners = Vec::new();
            self.rows(table, 0, faces, |_, row| {
                corners.extend(row.iter().map(|&node| node as usize))
            })?;
            let mut nodes = corners.clone();
            nodes.sort_unstable();
            nodes.dedup();
            require!(
                corners.len() == 4 * faces.len()
                    && nodes.last().is_none_or(|&last| (last as u64) < axes[0].dimensions[0].size),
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
