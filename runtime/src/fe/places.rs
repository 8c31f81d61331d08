//! Where a field's values lie: filling a field from a function of position, and reading one column.

use super::Point;
use crate::space::Space;
use crate::space::element::Mapping;
use crate::{Chart, Dof, Domain, Field, Holds, Number, Plain, Result, Vec3, math, require};
use std::fmt;

/// Where one value of a field lies.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Place {
    /// Cartesian, in metres: from the centre of a sphere, or (x, y, height) on a plane.
    pub position: Vec3,
    /// In metres, above the sphere or the plane. On a mesh with a ground, it is the true height.
    pub height: f64,
    /// In radians, from −π to π. On a plane it is NaN.
    pub longitude: f64,
    /// Likewise, from −π/2 to π/2.
    pub latitude: f64,
    /// Unit vectors to the east, to the north and up. On a plane they are along x, y and z.
    pub axes: [Vec3; 3],
    /// The column's number in the [`Surface`](crate::Surface).
    pub column: usize,
    /// The layer or the level.
    pub k: usize,
    /// Which datum of a `Multi` or a `Many`.
    pub datum: usize,
}

/// A strip of a column's list: its datum, its unknown's node and axis, and its length.
struct Run {
    datum: usize,
    dof: usize,
    node: (Point, usize),
    length: usize,
}

fn runs<S: Holds<T>, T>(field: &Field<S, T>) -> Vec<Run> {
    let (layout, layers) = (&field.storage.layout, field.mesh().layers());
    let flat = |datum, dof, [xi, eta]: [f64; 2]| Run {
        datum,
        dof,
        node: (Point { at: [xi, eta, 0.0], weight: 1.0 }, 0),
        length: 1,
    };
    match S::element() {
        None if layout.is_shared() => {
            let sides = [[0.0, 0.5], [1.0, 0.5], [0.5, 0.0], [0.5, 1.0]];
            (0..4).map(|side| flat(0, side, sides[side])).collect()
        }
        None => {
            let data = layout.strips.data * layout.layers.unwrap_or(1);
            (0..data).map(|datum| flat(datum, 0, [0.5; 2])).collect()
        }
        Some(element) => {
            let nodes = element.nodes();
            let run = |datum, dof: Dof| {
                let length = layers + usize::from(element.is_on_levels(dof));
                Run { datum, dof: dof.0, node: nodes[dof.0], length }
            };
            let data = 0..layout.strips.data;
            data.flat_map(|datum| element.stored_dofs().map(move |dof| run(datum, dof))).collect()
        }
    }
}

impl<S: Holds<T>, T: Plain> Field<S, T> {
    /// Sets each value from its place, the axis of its unknown, and ∂x/∂(ξ, η, ζ) there.
    fn sample(&mut self, mut value: impl FnMut(Place, usize, [Vec3; 3]) -> T) {
        let (mesh, runs) = (self.mesh().clone(), runs(self));
        let (topology, levels) = (mesh.topology(), mesh.levels());
        self.set_columns(|stored, list| {
            let (chart, mut list) =
                (Chart::new(mesh.domain(), topology.points[stored]), list.iter_mut());
            for &Run { datum, node: (Point { at: [xi, eta, zeta], .. }, axis), length, .. } in &runs
            {
                let (ground, column) = (chart.point(xi, eta), topology.original[stored] as usize);
                let ([longitude, latitude], axes) = bearings(mesh.domain(), ground.position);
                for (k, entry) in (0..length).zip(&mut list) {
                    let thickness = levels.thickness(k.min(mesh.layers() - 1));
                    let (flat, relief) =
                        (levels.heights()[k] + zeta * thickness, topology.relief(stored));
                    let (height, slopes) =
                        (relief.height_at(xi, eta, flat), relief.slopes(xi, eta));
                    let thickness = thickness * (1.0 - relief.at(xi, eta) / levels.top());
                    let (scale, position) = match mesh.domain() {
                        Domain::Sphere { radius } => {
                            (radius + height, (radius + height) * ground.up)
                        }
                        Domain::Plane { .. } => (1.0, ground.position + height * ground.up),
                    };
                    let [along, across] = [0, 1].map(|i| {
                        scale * ground.tangents[i]
                            + (1.0 - flat / levels.top()) * slopes[i] * ground.up
                    });
                    let place =
                        Place { position, height, longitude, latitude, axes, column, k, datum };
                    *entry = value(place, axis, [along, across, thickness * ground.up]);
                }
            }
        });
    }

    /// Sets a field of scalars from a function of the place. Every rank must call it.
    ///
    /// Values lie at their unknowns' nodes: for `W3` at the centres of cells, for `Wtheta` at the centres
    /// of bottom and top faces, and for single-layer fields on the ground. Each rank asks for its own
    /// columns alone, and of the columns that share an unknown the mesh decides whose answer counts.
    ///
    /// ```
    /// use pilaster::prelude::*;
    ///
    /// let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(4)?, &Levels::uniform(2, 1e3)?)?;
    /// let mut theta = Field::<Wtheta>::zeros(&mesh);
    /// theta.fill(|place| 300.0 + 0.004 * place.height);
    /// let column = theta.column(7)?.expect("this is rank 0");
    /// assert_eq!(column.values(), [300.0, 302.0, 304.0]);
    /// println!("{column}");
    /// # Ok::<(), pilaster::Error>(())
    /// ```
    pub fn fill(&mut self, mut value: impl FnMut(Place) -> T) {
        const { assert!(!S::HOLDS_VECTORS, "this space holds vectors: use `fill_vectors`") };
        self.sample(|place, _, _| value(place));
    }

    /// The values of the column with this number in the [`Surface`](crate::Surface), on rank 0; other
    /// ranks get `None`. All ranks must call it. Its `Display` is a table, with a row for each k.
    pub fn column(&self, number: usize) -> Result<Option<ColumnValues<T>>> {
        let columns = self.mesh().columns();
        require!(
            number < columns,
            "there is no column {number} among {columns}, which are counted from 0"
        );
        let mut values = None;
        self.collect(
            |other| other == number,
            |_, bytes| {
                values =
                    Some(bytes.chunks(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect());
            },
        );
        let strips = runs(self).into_iter().map(|run| (run.datum, run.dof, run.length)).collect();
        Ok(values.map(|values| ColumnValues { values, strips }))
    }
}

impl<S: Space, T: Number> Field<S, T> {
    /// Sets a field of `W1` or of the `W2` family from a vector in Cartesian components, as
    /// [`fill`](Self::fill) does a scalar's. At lowest order an unknown becomes the circulation along
    /// its edge or the flux through its face, from the vector at the middle.
    ///
    /// A wind u to the east is `u * place.axes[0]`. Walls, the ground and the lid get their share too.
    pub fn fill_vectors(&mut self, mut vector: impl FnMut(Place) -> Vec3) {
        const {
            assert!(
                !matches!(S::ELEMENT.mapping, Mapping::Scalar),
                "this space holds scalars: use `fill`"
            )
        };
        self.sample(|place, axis, tangents| {
            T::of(vector(place).dot(match S::ELEMENT.mapping {
                Mapping::Covariant => tangents[axis],
                _ => tangents[(axis + 1) % 3].cross(tangents[(axis + 2) % 3]),
            }))
        });
    }
}

/// The longitude and latitude of a point of a chart, and the unit vectors east, north and up.
fn bearings(domain: Domain, point: Vec3) -> ([f64; 2], [Vec3; 3]) {
    if matches!(domain, Domain::Plane { .. }) {
        return ([f64::NAN; 2], [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(Vec3));
    }
    let (longitude, latitude) = point.lon_lat();
    let east = Vec3([-math::sin(longitude), math::cos(longitude), 0.0]);
    ([longitude, latitude], [east, point.cross(east), point])
}

/// The values of one column of a field.
#[derive(Clone, Debug)]
pub struct ColumnValues<T> {
    values: Vec<T>,
    /// The datum, the unknown and the length of each run of them.
    strips: Vec<(usize, usize, usize)>,
}

impl<T> ColumnValues<T> {
    /// All, in the order of [`Field::gather`].
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// Those of one datum and one unknown of a cell, from the ground up. An unknown on top of the cell
    /// has none: its values are those of the one at the bottom.
    pub fn of(&self, datum: usize, dof: Dof) -> Option<&[T]> {
        self.each().find(|strip| (strip.0, strip.1) == (datum, dof.0)).map(|strip| strip.2)
    }

    fn each(&self) -> impl Iterator<Item = (usize, usize, &[T])> {
        let mut rest = &self.values[..];
        self.strips
            .iter()
            .filter_map(move |&(datum, dof, length)| Some((datum, dof, rest.split_off(..length)?)))
    }
}

impl<T: fmt::Debug> fmt::Display for ColumnValues<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (data, dofs, _) = self.strips.last().copied().unwrap_or_default();
        write!(f, "{:>4}", "k")?;
        for (datum, dof, _) in self.each() {
            let heading = match (data, dofs) {
                (0, 0) => "value".into(),
                (_, 0) => format!("datum {datum}"),
                (0, _) => format!("dof {dof}"),
                _ => format!("datum {datum}, dof {dof}"),
            };
            write!(f, " {heading:>23}")?;
        }
        for k in 0..self.strips.iter().map(|strip| strip.2).max().unwrap_or(0) {
            write!(f, "\n{k:>4}")?;
            for (.., values) in self.each() {
                write!(
                    f,
                    " {:>23}",
                    values.get(k).map_or(String::new(), |value| format!("{value:?}"))
                )?;
            }
        }
        Ok(())
    }
}
