//! The variables in which our files describe their mesh.

use crate::io::netcdf::{Attribute, Dataset, Sink, Type, slab_values};
use crate::surface::Shape;
use crate::{Domain, Result, Surface, Vec3};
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

pub(super) const PERIODIC: [&str; 2] = ["periodic_x", "periodic_y"];
