//! Basis functions at points, and the sums over them.

use super::factorised::{Strided, Table, contract};
use super::points::Points;
use crate::dsl::index::lanes::Journalled;
use crate::dsl::mode::{CanAdd, CanRead};
use crate::dsl::syntax::probe::{IsBasis, Probe};
use crate::dsl::{AddAt, At, Block, View};
use crate::space::Space;
use crate::space::element::Mapping;
use crate::{Dof, Pack, Real};
use smallvec::SmallVec;
use std::marker::PhantomData;

/// Room for the points of any rule.
const ROOM: usize = 128;

/// Room for the unknowns of any cell.
type Unknowns<T> = SmallVec<[Pack<T>; 256]>;

/// What one component's unknowns give to one entry of the result.
#[derive(Clone, Debug)]
struct Term {
    dofs: std::ops::Range<usize>,
    entry: usize,
    /// Whether an earlier term has the same entry.
    is_later: bool,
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
                    is_later: terms.iter().any(|term: &Term| term.entry == entry),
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
        if samples.len() != self.points.len() || self.terms.len() < N {
            samples.0.clear();
            samples.0.resize(self.points.len(), [Pack::ZERO; N]);
        }
        let mut unknowns = Unknowns::new();
        unknowns.resize(S::ELEMENT.dofs, Pack::ZERO);
        for (dof, value) in unknowns[..S::ELEMENT.dofs].iter_mut().enumerate() {
            *value = x.at(Dof(dof)).at(k);
        }
        for term in &self.terms {
            let from = Strided { values: &unknowns[term.dofs.clone()], step: 1 };
            let to = Strided { values: &mut samples.as_flattened_mut()[term.entry..], step: N };
            contract(&term.forward, from, to, term.is_later);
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
        let mut sums = Unknowns::new();
        sums.resize(S::ELEMENT.dofs, Pack::ZERO);
        for term in &self.terms {
            let from = Strided { values: &samples.as_flattened()[term.entry..], step: N };
            contract(
                &term.backward,
                from,
                Strided { values: &mut sums[term.dofs.clone()], step: 1 },
                true,
            );
        }
        for (dof, &sum) in sums[..S::ELEMENT.dofs].iter().enumerate() {
            match k.journal {
                Some(_) => y.at(Dof(dof)).add_at_in(k, sum, Journalled::<true>),
                None => y.at(Dof(dof)).add_at(k, sum),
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
