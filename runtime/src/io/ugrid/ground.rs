//! Reading what lies on the ground: a value for each face or node of a mesh, or for each point of a grid.

use super::coordinates;
use super::input::Input;
use super::lon_lat::Grid;
use super::read::Topology;
use super::slabs::own_faces;
use crate::fe::Ground;
use crate::io::cf::Decoding;
use crate::io::netcdf::{Dimension, Variable};
use crate::io::units;
use crate::space::PerColumn;
use crate::{Chart, Domain, Error, Field, Mesh, Result, Surface, Vec3, require};
use rustc_hash::FxHashMap;

/// The variables of our files: the ground's mean height in each face, and its exact heights at the corners.
pub(super) const ALTITUDE: &str = "surface_altitude";
pub(super) const CORNERS: &str = "ground_corners";

/// A file's values on a mesh. Those that are missing are NaN.
#[derive(Debug)]
pub enum Samples {
    /// One for each column.
    Faces(Field<PerColumn>),
    /// One for each of its corners.
    Corners(Ground),
}

/// Where a variable lies.
enum Home<'a> {
    Faces(Option<&'a Topology<'a>>),
    Nodes(&'a Topology<'a>),
    Grid,
}

/// Its dimensions, but for those like a single time.
pub(super) fn long_dimensions(variable: &Variable) -> Vec<&Dimension> {
    variable.dimensions.iter().filter(|dimension| dimension.size != 1).collect()
}

/// Metres in one of the units of a height of ours.
fn metres_in(variable: &Variable) -> Result<f64> {
    let units = variable.text("units").filter(|it| !it.is_empty()).unwrap_or("m");
    let refused =
        || Error::Input(format!("its {} is in \"{units}\", but must be in m", variable.name));
    units::factor(units, "m").ok_or_else(refused)
}

/// For each of a mesh's own columns, the face of a surface that has its corners.
fn twins(mesh: &Mesh, theirs: &Surface) -> Result<Vec<usize>> {
    let (topology, domain) = (mesh.topology(), mesh.domain());
    require!(
        theirs.columns() == mesh.columns(),
        "it is from another mesh, of {} columns, not {}",
        theirs.columns(),
        mesh.columns()
    );
    let is_sphere = |domain| matches!(domain, Domain::Sphere { .. });
    require!(
        is_sphere(domain) == is_sphere(theirs.domain()),
        "it is from another mesh: one is a plane"
    );
    let points = &topology.points[..mesh.owned_columns()];
    let width = |corners: &[Vec3; 4]| (corners[0] - corners[2]).norm();
    let size = points.iter().map(width).fold(0.0, f64::max);
    let bucket = |at: Vec3| at.0.map(|x| (x / size).floor() as i32);
    let mut buckets = FxHashMap::<_, Vec<usize>>::default();
    for face in (0..theirs.columns()).filter(|_| size > 0.0) {
        buckets.entry(bucket(theirs.chart(face).centre())).or_default().push(face);
    }
    let twin = |(corners, face): (&[Vec3; 4], &u32)| {
        let is_twin = |&other: &usize| {
            let has = |ours: &Vec3| {
                let is_there =
                    |it: &Vec3| domain.displacement(*ours, *it).norm() < 0.01 * width(corners);
                theirs.chart(other).corners().iter().any(is_there)
            };
            corners.iter().all(has)
        };
        let [x, y, z] = bucket(Chart::new(domain, *corners).centre());
        let near = (0..27)
            .filter_map(|at| buckets.get(&[x + at % 3 - 1, y + at / 3 % 3 - 1, z + at / 9 - 1]));
        [*face as usize].into_iter().chain(near.flatten().copied()).find(is_twin).ok_or_else(|| {
            Error::Input(format!(
                "it is from another mesh: it has no face like our face {face} (counted from 0)"
            ))
        })
    };
    points.iter().zip(&topology.original).map(twin).collect()
}

impl Input {
    fn home<'a>(&self, variable: &Variable, meshes: &'a [Topology]) -> Option<Home<'a>> {
        let [dimension] = long_dimensions(variable)[..] else {
            return Grid::axes_of(&self.file, variable).map(|_| Home::Grid);
        };
        for topology in meshes.iter().filter(|it| self.may_lie_on(variable, it)) {
            let nodes = coordinates::listed(&self.file, topology.mesh, "node_coordinates");
            let is_face = topology.face_dimension == dimension;
            let is_node = nodes.iter().flatten().any(|it| it.dimensions.contains(dimension));
            // A periodic plane has as many nodes as faces, and may have one dimension for both.
            if is_node && (!is_face || variable.keyword("location") == "node") {
                return Some(Home::Nodes(topology));
            } else if is_face {
                return Some(Home::Faces(Some(topology)));
            }
        }
        (dimension.name == "face").then_some(Home::Faces(None))
    }

    /// The names of the variables that [`samples`](Self::samples) could read, but for coordinates and
    /// those that are at some pressure.
    pub fn surface_variables(&self) -> Result<Vec<String>> {
        let is_coordinate = |variable: &Variable| {
            variable.keyword("units").starts_with("degree")
                || variable.keyword("standard_name").ends_with("_coordinate")
        };
        let is_aloft = |variable: &Variable| {
            let named =
                coordinates::listed(&self.file, variable, "coordinates").unwrap_or_default();
            let own =
                variable.dimensions.iter().flat_map(|it| self.file.along(it).into_iter().take(1));
            own.chain(named)
                .any(|it| it.count() == 1 && units::factor(&it.keyword("units"), "Pa").is_some())
        };
        let meshes = self.topologies().unwrap_or_default();
        let found =
            self.file.variables.iter().filter(|it| {
                !is_coordinate(it) && self.home(it, &meshes).is_some() && !is_aloft(it)
            });
        Ok(found.map(|variable| variable.name.clone()).collect())
    }

    /// Each variable that has dimensions and is not their coordinate, with their names and lengths.
    pub fn list_of_variables(&self) -> Result<String> {
        let long = self
            .file
            .variables
            .iter()
            .filter(|it| it.dimensions.iter().any(|own| own.name != it.own_name()));
        Ok(long.map(Variable::described).collect::<Vec<_>>().join(", "))
    }

    /// A variable that has no layers, on this mesh. Every rank must call it.
    ///
    /// If it lies on a mesh's faces or nodes, that mesh must have the same faces, in any order. If it lies on a grid
    /// in longitude and latitude, which may be about a rotated pole, each column gets its mean. Each of the
    /// file's values is first unpacked, and then passed through `convert`.
    pub fn samples(
        &self,
        name: &str,
        mesh: &Mesh,
        convert: &dyn Fn(f64) -> f64,
    ) -> Result<Samples> {
        self.samples_within(name, mesh, convert, None)
    }

    /// The same, with a value for any part of the mesh that lies `outside` a regional grid.
    pub fn samples_within(
        &self,
        name: &str,
        mesh: &Mesh,
        convert: &dyn Fn(f64) -> f64,
        outside: Option<f64>,
    ) -> Result<Samples> {
        let (variable, meshes) = (self.file.variable(name)?, self.topologies().unwrap_or_default());
        let (mut faces, mut corners) = (Field::<PerColumn>::zeros(mesh), Ground::zeros(mesh));
        let values = match self.home(variable, &meshes) {
            Some(Home::Faces(None)) => {
                self.check_mesh(mesh)?;
                let own = &mesh.topology().original[..mesh.owned_columns()];
                self.values_for(name, &faces)
                    .map(|all| own.iter().map(|&face| convert(all[face as usize])).collect())
            }
            Some(Home::Nodes(topology)) => {
                let values = mesh.context().agree(self.at_corners(variable, topology, mesh))?;
                corners.set_columns(|column, list| list[0] = values[column].map(convert));
                return Ok(Samples::Corners(corners));
            }
            Some(Home::Faces(Some(topology))) => self.in_faces(variable, topology, mesh, convert),
            Some(Home::Grid) => Grid::read(&self.file, variable, mesh, convert)
                .and_then(|grid| grid.means(mesh, outside)),
            None => Err(Error::Input(format!(
                "its variable {} must lie on a mesh's faces or nodes, or on a longitude and a latitude in degrees_east and degrees_north, at one time",
                variable.described()
            ))),
        };
        let values = mesh.context().agree(values)?;
        faces.set_columns(|column, list| list[0] = values[column]);
        Ok(Samples::Faces(faces))
    }

    fn in_faces(
        &self,
        variable: &Variable,
        topology: &Topology,
        mesh: &Mesh,
        convert: &dyn Fn(f64) -> f64,
    ) -> Result<Vec<f64>> {
        let twins = twins(mesh, &self.table(topology)?.into())?;
        let values = self.unpacked_values(&variable.name)?;
        require!(
            values.len() == mesh.columns(),
            "its {} is from another mesh, of {} columns",
            variable.name,
            values.len()
        );
        Ok(twins.into_iter().map(|face| convert(values[face])).collect())
    }

    fn at_corners(
        &self,
        variable: &Variable,
        topology: &Topology,
        mesh: &Mesh,
    ) -> Result<Vec<[f64; 4]>> {
        let twins = twins(mesh, &self.table(topology)?.into())?;
        let values = self.unpacked_values(&variable.name)?;
        let (domain, mut nodes, _) = coordinates::read(&self.file, topology.mesh)?;
        if let Domain::Sphere { .. } = domain {
            nodes.iter_mut().for_each(|node| *node = node.unit());
        }
        let faces = self.faces(topology, nodes.len())?;
        require!(
            faces.len() == mesh.columns() && values.len() == nodes.len(),
            "its {} is from another mesh, of {} nodes",
            variable.name,
            values.len()
        );
        let of_column = |(face, corners): (usize, &[Vec3; 4])| {
            corners.map(|corner| {
                let miss = |node: usize| domain.displacement(corner, nodes[node]).norm();
                values[faces[face]
                    .into_iter()
                    .fold(faces[face][0], |a, b| if miss(b) < miss(a) { b } else { a })]
            })
        };
        Ok(twins.into_iter().zip(&mesh.topology().points).map(of_column).collect())
    }

    /// The exact ground that [`Output`](super::Output) has written for this mesh, if the file has one. Every
    /// rank must call it.
    pub fn ground(&self, mesh: &Mesh) -> Result<Option<Ground>> {
        let Ok(variable) = self.file.variable(CORNERS) else { return Ok(None) };
        self.check_mesh(mesh)?;
        let place = self.face_place(variable).filter(|&place| {
            variable.dimensions[place].size == mesh.columns()
                && variable.count() == 4 * mesh.columns()
        });
        let place = place.ok_or_else(|| {
            Error::Input(format!("its {CORNERS} must have four values for each face"))
        })?;
        let (faces, columns): (Vec<_>, Vec<_>) = own_faces(mesh).into_iter().unzip();
        let (mut ground, decoding) = (Ground::zeros(mesh), Decoding::of(variable)?);
        let metres = metres_in(variable)?;
        let outcome = ground.set_some_columns(|set| {
            self.file.rows(variable, place, &faces, |at, row| {
                set(columns[at], &mut [[0, 1, 2, 3].map(|i| metres * decoding.value(row[i]))])
            })
        });
        mesh.context().agree(outcome)?;
        let miss = self.altitude_miss(&ground)?.unwrap_or(0.0);
        require!(
            miss <= Self::GROUND_MARGIN,
            "its {ALTITUDE} and its {CORNERS} disagree, by up to {miss:.3} m: drop the one that is not meant"
        );
        Ok(Some(ground))
    }

    /// Grounds that differ by no more metres than this are one, saved in single precision.
    pub const GROUND_MARGIN: f64 = 2e-3;

    /// The most by which the file's `surface_altitude`, if it has one, differs from a ground's at the columns'
    /// centres. Every rank must call it.
    pub fn altitude_miss(&self, ground: &Ground) -> Result<Option<f64>> {
        if !self.has(ALTITUDE) {
            return Ok(None);
        }
        let mut heights = Field::<PerColumn>::zeros(ground.mesh());
        self.read_field(ALTITUDE, &mut heights)?;
        let metres = metres_in(self.file.variable(ALTITUDE)?)?;
        let misses = heights.stored_columns().into_iter().zip(ground.stored_columns()).map(
            |(height, corners)| {
                let miss = (metres * height - 0.25 * corners.iter().sum::<f64>()).abs();
                if miss.is_nan() { f64::INFINITY } else { miss }
            },
        );
        Ok(Some(ground.mesh().context().max_over_ranks(misses.fold(0.0, f64::max))))
    }
}
