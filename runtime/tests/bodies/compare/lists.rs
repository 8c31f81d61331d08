//! A twin's arguments, as lists in the order of `gather`, and the loop over their columns.

use crate::plain::{ByFace, Face, Increments, Scalar, Strip, Terms, select};

/// A plane, whose columns are numbered along ξ first.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub columns: [usize; 2],
    pub periodic: [bool; 2],
    pub layers: usize,
}

impl Grid {
    pub fn count(self) -> usize {
        self.columns[0] * self.columns[1]
    }

    /// The column across a face, if there is one.
    fn across(self, column: usize, face: Face) -> Option<usize> {
        let (axis, is_ahead) = (face as usize / 2, face as usize % 2 == 1);
        let mut place = [column % self.columns[0], column / self.columns[0]];
        let length = *self.columns.get(axis)?;
        let at_end = place[axis] == select(is_ahead, length - 1, 0);
        place[axis] = (place[axis] + select(is_ahead, 1, length - 1)) % length;
        (self.periodic[axis] || !at_end).then_some(place[0] + self.columns[0] * place[1])
    }

    /// Where a face's values start in a list of W2, for side 0 to 3, the bottom and the top.
    fn start(self, column: usize, face: usize) -> usize {
        column * (5 * self.layers + 1) + face.min(4) * self.layers + usize::from(face == 5)
    }

    /// Adds outward fluxes to a face in a list of W2, and to its copy in the column across it.
    fn add<T: Scalar>(self, list: &mut [T], column: usize, face: Face, fluxes: &[T]) {
        let copy = self.across(column, face).map(|other| self.start(other, face as usize ^ 1));
        for start in copy.into_iter().chain([self.start(column, face as usize)]) {
            for (k, &flux) in fluxes.iter().enumerate() {
                list[start + k] += turned(face, flux);
            }
        }
    }
}

/// Turns a flux along its axis into one outwards, or back.
fn turned<T: Scalar>(face: Face, flux: T) -> T {
    select(matches!(face, Face::West | Face::South | Face::Bottom), -flux, flux)
}

/// The arguments of one call, as `draw/arguments.rs` names them.
#[allow(dead_code, reason = "a few bodies do not read them all")]
pub struct Column<T> {
    pub y: Strip<T>,
    pub t: Strip<T>,
    pub z: Strip<T>,
    pub d: Strip<T>,
    pub u: Increments<T>,
    pub o: T,
    pub x: Strip<T>,
    pub p: Strip<T>,
    pub w: ByFace<T>,
    pub c: ByFace<T>,
    pub h: Strip<T>,
    pub s: Strip<T>,
    pub total: Terms<T>,
    pub peak: Terms<T>,
    pub least: Terms<T>,
    pub a: T,
}

/// What a kernel only reads.
pub struct Inputs<T> {
    pub x: Vec<T>,
    /// Powers of two.
    pub p: Vec<T>,
    pub w: Vec<T>,
    pub c: Vec<T>,
    pub h: Vec<T>,
    pub a: T,
}

/// What it changes.
pub struct Outputs<T> {
    pub y: Vec<T>,
    pub t: Vec<T>,
    pub z: Vec<T>,
    pub d: Vec<T>,
    pub u: Vec<T>,
    pub o: Vec<T>,
    /// The sum, the maximum and the minimum.
    pub reductions: [f64; 3],
}

/// What reductions give when they have no terms.
pub const NEUTRAL: [f64; 3] = [0.0, f64::NEG_INFINITY, f64::INFINITY];

pub fn draw<T: Scalar>(grid: Grid, random: &mut fastrand::Rng) -> (Inputs<T>, Outputs<T>) {
    let (columns, n) = (grid.count(), grid.layers);
    let mut list = |count, choices: &[f64]| {
        Vec::from_iter((0..count).map(|_| T::of(*random.choice(choices).unwrap())))
    };
    // Most are inexact, so that the order of a sum shows.
    let numbers = [0.0, 0.0, 0.1, 0.3, 0.7, 1.0, 1.3, 1.9, -0.2, -0.6, -1.0, -1.7];
    let [w, u] = [&numbers[2..], &[1.0, -3.0, 7.0]].map(|choices| {
        let mut fluxes = vec![T::default(); grid.start(columns, 0)];
        for (column, face) in (0..columns).flat_map(|it| Face::ALL.map(|face| (it, face))) {
            grid.add(&mut fluxes, column, face, &list(n, choices));
        }
        // A flux of zero has either sign.
        fluxes.into_iter().map(|it| select(it == T::default(), T::of(1.0), it)).collect()
    });
    let [x, c, y, z, d] = [(); 5].map(|()| list(columns * n, &numbers));
    let [h, a, t, o] = [n + 1, 1, columns * (n + 1), columns].map(|it| list(it, &numbers[2..]));
    let p = list(columns * n, &[0.5, -0.5, 1.0, -1.0, 2.0]);
    (Inputs { x, p, w, c, h, a: a[0] }, Outputs { y, t, z, d, u, o, reductions: NEUTRAL })
}

/// Calls a twin for one column after another.
pub fn run<T: Scalar>(
    grid: Grid,
    given: &Inputs<T>,
    out: &mut Outputs<T>,
    twin: fn(&mut Column<T>),
) {
    let n = grid.layers;
    let strip = |values: &[T]| Strip::new(values.to_vec(), n);
    for column in 0..grid.count() {
        let cells = |list: &[T]| strip(&list[column * n..][..n]);
        let outwards = |face| {
            let along = &given.w[grid.start(column, face as usize)..][..n];
            Strip::new(along.iter().map(|&flux| turned(face, flux)).collect(), n)
        };
        let beside = |side| strip(&given.c[grid.across(column, side).unwrap_or(column) * n..][..n]);
        let mut all = Column {
            y: cells(&out.y),
            t: strip(&out.t[column * (n + 1)..][..=n]),
            z: cells(&out.z),
            d: cells(&out.d),
            u: Increments { added: Vec::new(), layers: n },
            o: out.o[column],
            x: cells(&given.x),
            p: cells(&given.p),
            w: ByFace(Face::ALL.map(outwards).into()),
            c: ByFace(Face::SIDES.map(beside).into()),
            h: strip(&given.h),
            s: strip(&vec![T::default(); n]),
            total: Terms::default(),
            peak: Terms::default(),
            least: Terms::default(),
            a: given.a,
        };
        twin(&mut all);

        out.o[column] = all.o;
        for (list, Strip { values, .. }) in
            [(&mut out.y, all.y), (&mut out.t, all.t), (&mut out.z, all.z), (&mut out.d, all.d)]
        {
            list[column * values.len()..][..values.len()].copy_from_slice(&values);
        }
        for (face, fluxes) in all.u.added {
            grid.add(&mut out.u, column, face, &fluxes.values);
        }
        let [total, peak, least] = &mut out.reductions;
        let terms = |terms: Terms<T>| terms.0.into_iter().map(T::to_f64);
        *total += terms(all.total).sum::<f64>();
        *peak = terms(all.peak).fold(*peak, |old, new| select(new > old || new.is_nan(), new, old));
        *least =
            terms(all.least).fold(*least, |old, new| select(new < old || new.is_nan(), new, old));
    }
}
