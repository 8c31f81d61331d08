//! Basis functions at points, and the sums over them.

use super::points::{MAX_POINTS, Points};
use crate::dsl::index::lanes::Journalled;
use crate::dsl::mode::{CanAdd, CanRead};
use crate::dsl::syntax::probe::{IsBasis, Probe};
use crate::dsl::{AddAt, At, Block, View};
use crate::space::Space;
use crate::space::element::{Line, Mapping};
use crate::{Dof, Pack, Real};
use smallvec::SmallVec;
use std::marker::PhantomData;

/// Room for the points of any rule.
const ROOM: usize = 128;

/// A basis on the unit interval, or its derivative: an entry for each point and function.
#[derive(Clone, Copy, Debug)]
struct Table {
    entries: [[f64; MAX_POINTS]; MAX_POINTS],
    rows: usize,
    columns: usize,
}

impl Table {
    fn new(line: Line, order: usize, points: &[f64], derivative: bool) -> Self {
        let nodes = line.nodes(order);
        let others = |i: usize| (0..nodes.len()).filter(move |&j| j != i);
        let lagrange = |i: usize, x: f64, skip: usize| {
            others(i)
                .filter(|&j| j != skip)
                .map(|j| (x - nodes[j]) / (nodes[i] - nodes[j]))
                .product::<f64>()
        };
        let mut entries = [[0.0; MAX_POINTS]; MAX_POINTS];
        for (row, &x) in entries.iter_mut().zip(points) {
            for i in 0..nodes.len() {
                row[i] = match (line, derivative) {
                    (Line::Ends, _) => f64::from(u8::from(x == nodes[i] && !derivative)),
                    (_, false) => lagrange(i, x, i),
                    (_, true) => others(i).map(|j| lagrange(i, x, j) / (nodes[i] - nodes[j])).sum(),
                };
            }
        }
        Self { entries, rows: points.len(), columns: nodes.len() }
    }

    fn transposed(self) -> Self {
        Self {
            entries: std::array::from_fn(|i| self.entries.map(|row| row[i])),
            rows: self.columns,
            columns: self.rows,
        }
    }
}

/// Applies a table along each axis in turn. Each pass takes the fastest axis and makes it the slowest.
#[inline(never)]
fn contract<T: Real>(tables: &[Table; 3], values: &mut SmallVec<[Pack<T>; ROOM]>) {
    crate::number::machine::vectorised(
        #[inline(always)]
        || {
            let mut old = SmallVec::<[Pack<T>; ROOM]>::new();
            for table in tables {
                old.clear();
                old.extend_from_slice(values);
                values.resize(old.len() / table.columns * table.rows, Pack::ZERO);
                for (new, row) in
                    values.chunks_exact_mut(old.len() / table.columns).zip(&table.entries)
                {
                    for (new, line) in new.iter_mut().zip(old.chunks_exact(table.columns)) {
                        let mut sum = Pack::ZERO;
                        for (&value, &entry) in line.iter().zip(row) {
                            sum += value * T::of(entry);
                        }
                        *new = sum;
                    }
                }
            }
        },
    );
}

/// What one component's unknowns give to one entry of the result.
#[derive(Clone, Debug)]
struct Term {
    dofs: std::ops::Range<usize>,
    entry: usize,
    forward: [Table; 3],
    backward: [Table; 3],
}

/// A space's basis functions, or one of their derivatives, at some points. `N` is 1 for a scalar
/// quantity and 3 for a vector.
#[derive(Clone, Debug)]
pub struct Basis<S, const N: usize> {
    points: Points,
    terms: Vec<Term>,
    /// For each unknown, then each point.
    dense: Vec<[f64; N]>,
    space: PhantomData<fn() -> S>,
}

/// A quantity at each point of a [`Basis`], for a block of layers. It is a slice of `[Pack<T>; N]`.
#[derive(Clone, Debug, Default)]
pub struct Samples<T, const N: usize>(SmallVec<[[Pack<T>; N]; ROOM]>);

impl<T, const N: usize> Samples<T, N> {
    /// None yet. Make it before the layer loop; it lives on the stack.
    #[inline(always)]
    pub fn new() -> Self {
        Self(SmallVec::new())
    }

    /// Replaces the samples, for a quantity that does not come from a field.
    #[inline(always)]
    pub fn fill(&mut self, samples: impl IntoIterator<Item = [Pack<T>; N]>) {
        self.0.clear();
        self.0.extend(samples);
    }
}

impl<T, const N: usize> std::ops::Deref for Samples<T, N> {
    type Target = [[Pack<T>; N]];
    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T, const N: usize> std::ops::DerefMut for Samples<T, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl<S: Space> Basis<S, 1> {
    /// The values of a scalar space. A trace's are zero away from its faces.
    pub fn values(points: &Points) -> Self {
        const {
            assert!(
                matches!(S::ELEMENT.mapping, Mapping::Scalar),
                "this space holds vectors: use `Basis::vectors`"
            )
        };
        Self::new(points, |_| vec![(0, None, 1.0)])
    }

    /// The divergences of a space of the W2 family. Divide by det J for the physical divergence.
    pub fn divergences(points: &Points) -> Self {
        const {
            assert!(
                matches!(S::ELEMENT.mapping, Mapping::Contravariant),
                "only the W2 family has a divergence"
            )
        };
        Self::new(points, |axis| vec![(0, Some(axis), 1.0)])
    }
}

impl<S: Space> Basis<S, 3> {
    /// The values of a vector space. Map W1's covariantly, and W2's contravariantly.
    pub fn vectors(points: &Points) -> Self {
        const {
            assert!(
                !matches!(S::ELEMENT.mapping, Mapping::Scalar),
                "this space holds scalars: use `Basis::values`"
            )
        };
        Self::new(points, |axis| vec![(axis, None, 1.0)])
    }

    /// The gradients of a scalar space, within each cell. Map them covariantly.
    pub fn gradients(points: &Points) -> Self {
        const {
            assert!(
                matches!(S::ELEMENT.mapping, Mapping::Scalar),
                "only a scalar space has a gradient"
            )
        };
        Self::new(points, |_| (0..3).map(|axis| (axis, Some(axis), 1.0)).collect())
    }

    /// The curls of W1. Map them contravariantly.
    pub fn curls(points: &Points) -> Self {
        const { assert!(matches!(S::ELEMENT.mapping, Mapping::Covariant), "only W1 has a curl") };
        Self::new(points, |axis| {
            vec![
                ((axis + 1) % 3, Some((axis + 2) % 3), 1.0),
                ((axis + 2) % 3, Some((axis + 1) % 3), -1.0),
            ]
        })
    }
}

impl<S: Space, const N: usize> Basis<S, N> {
    /// `parts` gives, for a component's axis, each entry that it adds to, the axis along which it
    /// is differentiated, and a sign.
    fn new(points: &Points, parts: impl Fn(usize) -> Vec<(usize, Option<usize>, f64)>) -> Self {
        let (mut terms, mut first) = (Vec::new(), 0);
        let mut dense = vec![[0.0; N]; S::ELEMENT.dofs * points.len()];
        for component in S::ELEMENT.components {
            let count: usize =
                (0..3).map(|axis| component.lines[axis].len(S::ELEMENT.orders[axis])).product();
            for (entry, derivative, sign) in parts(component.axis) {
                let table = |axis: usize| {
                    Table::new(
                        component.lines[axis],
                        S::ELEMENT.orders[axis],
                        &points.axes[axis],
                        derivative == Some(axis),
                    )
                };
                let mut forward = [0, 1, 2].map(table);
                forward[0].entries = forward[0].entries.map(|row| row.map(|entry| sign * entry));
                let [x, y, z] = &forward;
                for (dof, q) in (0..count).flat_map(|dof| (0..points.len()).map(move |q| (dof, q)))
                {
                    dense[(first + dof) * points.len() + q][entry] = x.entries[q % x.rows]
                        [dof % x.columns]
                        * y.entries[q / x.rows % y.rows][dof / x.columns % y.columns]
                        * z.entries[q / (x.rows * y.rows)][dof / (x.columns * y.columns)];
                }
                terms.push(Term {
                    dofs: first..first + count,
                    entry,
                    forward,
                    backward: forward.map(Table::transposed),
                });
            }
            first += count;
        }
        Self { points: points.clone(), terms, dense, space: PhantomData }
    }

    /// The points.
    #[inline(always)]
    pub fn points(&self) -> &[super::Point] {
        &self.points
    }

    /// One basis function at each point: LFRic's `basis` and `diff_basis` arrays.
    #[inline(always)]
    pub fn of(&self, dof: Dof) -> &[[f64; N]] {
        &self.dense[dof.0 * self.points.len()..][..self.points.len()]
    }

    /// samples\[q\] = Σ x\[dof\]\[k\] · φ(dof, q)
    #[inline(always)]
    pub fn evaluate<'a, T: Real, M: CanRead>(
        &self,
        samples: &mut Samples<T, N>,
        x: View<'a, S, T, M>,
        k: Block<'a>,
    ) {
        samples.0.clear();
        samples.0.resize(self.points.len(), [Pack::ZERO; N]);
        let mut values = SmallVec::new();
        for term in &self.terms {
            values.resize(term.dofs.len(), Pack::ZERO);
            for (value, dof) in values.iter_mut().zip(term.dofs.clone()) {
                *value = x.at(Dof(dof)).at(k);
            }
            contract(&term.forward, &mut values);
            for (sample, &value) in samples.iter_mut().zip(&values) {
                sample[term.entry] += value;
            }
        }
    }

    /// y\[dof\]\[k\] += Σ samples\[q\] · φ(dof, q). The samples already hold the points' weights.
    #[inline(always)]
    pub fn integrate<'a, T: Real, M: CanAdd>(
        &self,
        y: View<'a, S, T, M>,
        k: Block<'a>,
        samples: &Samples<T, N>,
    ) {
        assert_eq!(samples.len(), self.points.len(), "the samples are not at this basis's points");
        let mut values = SmallVec::new();
        for term in &self.terms {
            values.resize(samples.len(), Pack::ZERO);
            for (value, sample) in values.iter_mut().zip(samples.iter()) {
                *value = sample[term.entry];
            }
            contract(&term.backward, &mut values);
            for (&value, dof) in values.iter().zip(term.dofs.clone()) {
                match k.journal {
                    Some(_) => y.at(Dof(dof)).add_at_in(k, value, Journalled::<true>),
                    None => y.at(Dof(dof)).add_at(k, value),
                }
            }
        }
    }
}

impl<T, const N: usize> Probe<'_, Samples<T, N>> {
    /// Whether `fill` and `evaluate` leave nothing of its old value.
    #[inline(always)]
    pub fn is_work_space(self) -> bool {
        true
    }
}

impl<S, const N: usize> IsBasis for Basis<S, N> {}
