//! How columns join, worked out from where their corners are. The mesh's [`Survey`] supplies only
//! orders, each checked against that.

use crate::survey::{Survey, survey};
use pilaster::{Domain, Surface, Vec3};
use std::collections::{BTreeSet, HashMap};

/// A column, and its west, east, south or north side.
pub type Side = (usize, usize);

/// The corners at the ends of each side.
const ENDS: [[usize; 2]; 4] = [[0, 3], [1, 2], [0, 1], [3, 2]];

pub struct Grid {
    /// Each column's nodes, anticlockwise from the south-west.
    pub corners: Vec<[usize; 4]>,
    /// What lies across each side. At a wall it is the side itself.
    pub across: Vec<[Side; 4]>,
    /// The sides behind and ahead of each edge.
    pub edges: Vec<[Side; 2]>,
    /// For extents 1 and 2, each column's region.
    pub regions: [Vec<Vec<usize>>; 2],
    /// An order of the columns in which the right one writes each shared unknown last.
    pub order: Vec<usize>,
    pub children: Vec<Vec<usize>>,
    pub parents: Vec<usize>,
}

/// The same for two points that coincide, across a periodic seam too.
fn key(domain: Domain, point: Vec3) -> [i64; 3] {
    let round = |x: f64| (x * 1e6).round() as i64;
    let mut key = point.0.map(round);
    if let Domain::Plane { periods } = domain {
        for (key, period) in key.iter_mut().zip(periods) {
            *key = period.map_or(*key, |period| key.rem_euclid(round(period)));
        }
    }
    key
}

fn set(columns: &[usize]) -> BTreeSet<usize> {
    columns.iter().copied().collect()
}

fn nodes(domain: Domain, points: &[[Vec3; 4]]) -> Vec<[usize; 4]> {
    let mut numbers = HashMap::new();
    let mut number = |point| {
        let next = numbers.len();
        *numbers.entry(key(domain, point)).or_insert(next)
    };
    points.iter().map(|corners| corners.map(&mut number)).collect()
}

/// Sides are matched by their middles, since on a narrow mesh two edges can join the same nodes.
fn across(domain: Domain, points: &[[Vec3; 4]]) -> Vec<[Side; 4]> {
    let mut across: Vec<_> =
        (0..points.len()).map(|c| [0, 1, 2, 3].map(|side| (c, side))).collect();
    let mut seen = HashMap::new();
    for (column, corners) in points.iter().enumerate() {
        for (side, [from, to]) in ENDS.into_iter().enumerate() {
            let middle = key(domain, 0.5 * (corners[from] + corners[to]));
            if let Some(other) = seen.insert(middle, (column, side)) {
                (across[column][side], across[other.0][other.1]) = (other, (column, side));
            }
        }
    }
    across
}

fn regions(corners: &[[usize; 4]], surveyed: &[Vec<usize>]) -> [Vec<Vec<usize>>; 2] {
    let mut around = vec![Vec::new(); 4 * corners.len()];
    for (column, nodes) in corners.iter().enumerate() {
        nodes.iter().for_each(|&node| around[node].push(column));
    }
    let widen = |inner: &[usize]| -> BTreeSet<usize> {
        inner.iter().flat_map(|&c| corners[c]).flat_map(|node| &around[node]).copied().collect()
    };
    let each = surveyed.iter().enumerate().map(|(column, wide)| {
        let near = &wide[..widen(&[column]).len()];
        assert_eq!((wide[0], set(near), set(wide)), (column, widen(&[column]), widen(near)));
        assert_eq!(wide.len(), set(wide).len(), "a region holds each column once");
        (near.to_vec(), wide.clone())
    });
    <(Vec<_>, Vec<_>)>::from_iter(each).into()
}

/// Puts each column before those that win its edges and nodes.
fn order(winners: &[Vec<usize>]) -> Vec<usize> {
    let (mut order, mut placed) = (Vec::new(), vec![false; winners.len()]);
    while order.len() < winners.len() {
        let before = order.len();
        for (column, winners) in winners.iter().enumerate() {
            if !placed[column] && winners.iter().all(|&other| other == column || placed[other]) {
                placed[column] = true;
                order.push(column);
            }
        }
        assert!(order.len() > before, "no one order of the columns explains who writes last");
    }
    order.reverse();
    order
}

/// For each fine column, the coarse one whose middle is nearest.
fn parents(domain: Domain, fine: &[[Vec3; 4]], coarse: &[[Vec3; 4]]) -> Vec<usize> {
    let middle = |&[a, b, c, d]: &[Vec3; 4]| 0.25 * (a + b + c + d);
    let nearest = |child| {
        let distance = |c: &usize| domain.displacement(child, middle(&coarse[*c])).norm();
        (0..coarse.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap()
    };
    fine.iter().map(middle).map(nearest).collect()
}

impl Grid {
    /// A grid for each mesh of a hierarchy, finest first.
    pub fn hierarchy(surface: &Surface, meshes: usize) -> Vec<Self> {
        let (domain, mut surveys) = (surface.domain(), survey(surface, meshes));
        surveys[0].corners = (0..surface.columns()).map(|c| surface.chart(c).corners()).collect();
        let mut grids: Vec<_> = surveys.iter().map(|survey| Self::new(domain, survey)).collect();
        for (level, pair) in surveys.windows(2).enumerate() {
            let parents = parents(domain, &pair[0].corners, &pair[1].corners);
            for (parent, children) in pair[1].children.iter().enumerate() {
                assert!(set(children).len() == 4 && children.iter().all(|&c| parents[c] == parent));
            }
            grids[level].parents = parents;
        }
        grids
    }

    fn new(domain: Domain, survey: &Survey) -> Self {
        let (corners, across) = (nodes(domain, &survey.corners), across(domain, &survey.corners));
        let mut edges = Vec::new();
        for (column, sides) in across.iter().enumerate() {
            for (side, &other) in sides.iter().enumerate() {
                let (own, behind) = ((column, side), survey.behind[column][side]);
                assert_eq!(behind, own == other || !survey.behind[other.0][other.1]);
                edges.extend(behind.then_some([own, other]));
            }
        }
        Self {
            regions: regions(&corners, &survey.regions),
            order: order(&survey.winners),
            children: survey.children.clone(),
            parents: Vec::new(),
            corners,
            across,
            edges,
        }
    }

    pub fn columns(&self) -> usize {
        self.corners.len()
    }

    /// The column some steps straight on through a side, or the last before a wall.
    pub fn walk(&self, mut column: usize, mut side: usize, steps: usize) -> usize {
        for _ in 0..steps {
            let (next, entered) = self.across[column][side];
            if (next, entered) != (column, side) {
                (column, side) = (next, entered ^ 1);
            }
        }
        column
    }
}
