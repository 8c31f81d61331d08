//! The kernels of the hybridised system.
//!
//! At the nodes of W3, which are Gauss points, p = (f − ∇·u)/c. That leaves N u = g − Cᵀλ in each
//! cell, with N = ∫ v·u + ∇·v ∇·u / c and g = ∫ ∇·v f / c. The traces satisfy C N⁻¹ Cᵀ λ = C N⁻¹ g.
//! At order 2, N would take 93 kB a cell, so it is built again where it is needed.

use crate::shell::{C, answer_and_source};
use pilaster::fe::{Basis, Points, node};
use pilaster::matrices::CellMatrix;
use pilaster::prelude::*;

type Flux<const P: usize> = Broken<W2<P>>;
type Value = Pack<f64>;

/// A flux unknown's basis function.
struct Function {
    axis: usize,
    /// Its one component at the points of the mass matrix, and its divergence at the nodes of W3.
    values: Vec<f64>,
    divergences: Vec<f64>,
}

pub struct Tables {
    points: Points,
    nodes: Points,
    /// Those inside the cell, then one for each trace unknown in turn.
    functions: Vec<Function>,
    /// The one entry of C for each trace unknown: ∫ λ u·n.
    coupling: Vec<f64>,
}

impl Tables {
    pub fn new<const P: usize>() -> Self {
        let (points, nodes) = (Points::gauss(P + 2), Points::gauss(P + 1));
        let vectors = Basis::<Flux<P>, 3>::vectors(&points);
        let divergences = Basis::<Flux<P>, 1>::divergences(&nodes);
        let traces = Vec::from_iter((0..Trace::<P>::ELEMENT.dofs()).map(Dof));
        let mut fluxes = Vec::from_iter((0..Flux::<P>::ELEMENT.dofs()).map(Dof));
        fluxes.sort_by_cached_key(|&flux| {
            let place = node::<Flux<P>>(flux).0.at;
            traces.iter().position(|&trace| node::<Trace<P>>(trace).0.at == place)
        });
        let function = |flux| {
            let axis = node::<Flux<P>>(flux).1;
            let values = vectors.of(flux).iter().map(|vector| vector[axis]).collect();
            Function { axis, values, divergences: divergences.of(flux).as_flattened().to_vec() }
        };
        let coupling = traces.iter().map(|&trace| {
            let (place, axis) = node::<Trace<P>>(trace);
            let face = Face::ALL[2 * axis + place.at[axis] as usize];
            let on_face = Basis::<Trace<P>, 1>::values(&Points::gauss_on(face, P + 1));
            let terms = on_face.of(trace).iter().zip(on_face.points());
            face.normal()[axis] * terms.map(|([value], point)| value * point.weight).sum::<f64>()
        });
        let (functions, coupling) =
            (fluxes.into_iter().map(function).collect(), coupling.collect());
        Self { points, nodes, functions, coupling }
    }

    /// The number of flux unknowns that are on no face.
    fn inside(&self) -> usize {
        self.functions.len() - self.coupling.len()
    }
}

#[inline(always)]
fn inner<V: pilaster::Operand<f64>>(a: &[Value], b: &[V]) -> Value {
    let mut sum = Pack::ZERO;
    for (a, &b) in a.iter().zip(b) {
        sum = a.mul_add(b, sum);
    }
    sum
}

/// A cell's system.
struct Cell {
    /// The rows of L, where N = L Lᵀ, with the reciprocal of each diagonal entry.
    factor: Vec<Vec<Value>>,
    load: Vec<Value>,
    /// f and 1/det J at the nodes of W3.
    sources: Vec<[Value; 2]>,
}

impl Cell {
    #[inline(always)]
    fn new<'a>(column: Column<'a>, k: Layer<'a>, tables: &Tables) -> Self {
        let (mut metrics, mut sources, mut loads) = (Vec::new(), Vec::new(), Vec::new());
        for point in tables.points.iter() {
            let jacobian = column.jacobian(k, point);
            let (columns, scale) = (jacobian.columns(), point.weight / jacobian.determinant());
            metrics.push(
                columns.map(|a| columns.map(|b| scale * (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]))),
            );
        }
        for point in tables.nodes.iter() {
            let jacobian = column.jacobian(k, point);
            let source = answer_and_source(jacobian.position()).1;
            sources.push([source, jacobian.determinant().recip()]);
            loads.push(point.weight / C * source);
        }
        let (mut factor, mut load) = (Vec::<Vec<Value>>::new(), Vec::new());
        for (i, Function { axis, values, divergences }) in tables.functions.iter().enumerate() {
            let mass = [0, 1, 2].map(|other| {
                Vec::from_iter(
                    metrics.iter().zip(values).map(|(metric, &value)| metric[*axis][other] * value),
                )
            });
            let stiffness = Vec::from_iter(
                (0..sources.len())
                    .map(|q| sources[q][1] * (tables.nodes[q].weight / C * divergences[q])),
            );
            let mut row = Vec::with_capacity(i + 1);
            for (j, other) in tables.functions[..=i].iter().enumerate() {
                let entry =
                    inner(&mass[other.axis], &other.values) + inner(&stiffness, &other.divergences);
                row.push(match factor.get(j) {
                    Some(above) => (entry - inner(&row, above)) * above[j],
                    None => (entry - inner(&row, &row)).sqrt().recip(),
                });
            }
            factor.push(row);
            load.push(inner(&loads, divergences));
        }
        Self { factor, load, sources }
    }

    /// Solves for the last unknowns, from a right-hand side that is zero before them.
    #[inline(always)]
    fn solve(&self, x: &mut [Value]) {
        let first = self.factor.len() - x.len();
        for (i, row) in self.factor[first..].iter().enumerate() {
            x[i] = (x[i] - inner(&x[..i], &row[first..])) * row[first + i];
        }
        for (i, row) in self.factor[first..].iter().enumerate().rev() {
            x[i] *= row[first + i];
            for j in 0..i {
                x[j] -= row[first + j] * x[i];
            }
        }
    }
}

/// C N⁻¹ Cᵀ, and b += C N⁻¹ g
#[kernel]
pub fn condense<const P: usize>(
    matrix: Write<CellMatrix<Trace<P>, Trace<P>>>,
    b: Inc<Trace<P>>,
    column: Column,
    tables: &Tables,
) {
    for k in b.layers() {
        let cell = Cell::new(column, k, tables);
        let mut u = cell.load.clone();
        cell.solve(&mut u);
        for (j, &right) in tables.coupling.iter().enumerate() {
            b[Dof(j)][k] += right * u[tables.inside() + j];
            let mut image = vec![Pack::ZERO; tables.coupling.len()];
            image[j] = Pack::splat(right);
            cell.solve(&mut image);
            for (i, &left) in tables.coupling.iter().enumerate() {
                matrix[(Dof(i), Dof(j))][k] = left * image[i];
            }
        }
    }
}

/// u = N⁻¹ (g − Cᵀ λ), and p = (f − ∇·u)/c
#[kernel]
pub fn recover_pressure<const P: usize>(
    p: Write<W3<P>>,
    traces: Read<Trace<P>>,
    column: Column,
    tables: &Tables,
) {
    for k in p.layers() {
        let cell = Cell::new(column, k, tables);
        let mut u = cell.load.clone();
        for (j, &entry) in tables.coupling.iter().enumerate() {
            u[tables.inside() + j] -= entry * traces[Dof(j)][k];
        }
        cell.solve(&mut u);
        for (q, &[source, per_volume]) in cell.sources.iter().enumerate() {
            let terms =
                u.iter().zip(&tables.functions).map(|(&u, function)| u * function.divergences[q]);
            p[Dof(q)][k] = (source - per_volume * terms.sum::<Value>()) / C;
        }
    }
}
