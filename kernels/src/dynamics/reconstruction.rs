//! The weights of the quadratic upwind reconstructions.

use crate::geometry::GAUSS;
use pilaster::math;
use pilaster::prelude::*;

/// For each of a column's eight neighbours and each of its sides, the weight of the neighbour's
/// difference from the column's own value.
pub type SideWeights<T> = [[T; 4]; 8];

/// x, y, x², xy and y², in units of the central cell.
type Monomials = [f64; 5];

/// Coordinates about a column's centre that keep distances and bearings from it.
struct Frame {
    domain: Domain,
    centre: Vec3,
    /// The duals of the column's tangents.
    axes: [Vec3; 2],
}

impl Frame {
    fn new(column: Column) -> Self {
        let point = column.chart().point(0.5, 0.5);
        let axes = [point.tangents[1].cross(point.up), point.up.cross(point.tangents[0])]
            .map(|axis| (1.0 / point.area) * axis);
        Self { domain: column.domain(), centre: point.position, axes }
    }

    fn monomials(&self, position: Vec3) -> Monomials {
        let mut step = position - self.centre;
        if let Domain::Sphere { .. } = self.domain {
            let (sine, cosine) = (self.centre.cross(position).norm(), self.centre.dot(position));
            step = (if sine > 0.0 { math::atan2(sine, cosine) / sine } else { 0.0 })
                * (position - cosine * self.centre);
        }
        let [x, y] = self.axes.map(|axis| axis.dot(step));
        [x, y, x * x, x * y, y * y]
    }

    fn mean(&self, points: impl Iterator<Item = (Vec3, f64)>) -> Monomials {
        let (mut sums, mut total) = ([0.0; 5], 0.0);
        for (position, weight) in points {
            sums.iter_mut()
                .zip(self.monomials(position))
                .for_each(|(sum, value)| *sum += weight * value);
            total += weight;
        }
        sums.map(|sum| sum / total)
    }

    fn cell_mean(&self, column: Column, shift: Vec3) -> Monomials {
        let point = |i: usize| {
            (column.chart().point(GAUSS[i % 3].0, GAUSS[i / 3].0), GAUSS[i % 3].1 * GAUSS[i / 3].1)
        };
        self.mean(
            (0..9).map(point).map(|(point, weight)| (point.position + shift, weight * point.area)),
        )
    }

    fn side_mean(&self, column: Column, side: Face) -> Monomials {
        let end = (side as usize % 2) as f64;
        let point = |along: f64| {
            if side.axis() == 0 {
                column.chart().point(end, along)
            } else {
                column.chart().point(along, end)
            }
        };
        self.mean(GAUSS.iter().map(|&(along, weight)| {
            (point(along).position, weight * point(along).tangents[1 - side.axis()].norm())
        }))
    }

    /// The moves by whole periods that make a column touch the central one. On a mesh one or two
    /// columns wide there are several.
    fn images(&self, own: Column, other: Column) -> impl Iterator<Item = Vec3> {
        let periods = match self.domain {
            Domain::Plane { periods } => periods,
            Domain::Sphere { .. } => [None; 2],
        };
        let (ours, theirs, reach) = (
            own.chart().corners(),
            other.chart().corners(),
            0.05 / self.axes[0].norm().max(self.axes[1].norm()),
        );
        let moves = move |axis: usize| {
            (-2..=2)
                .filter(move |&turns| turns == 0 || periods[axis].is_some())
                .map(move |turns| f64::from(turns) * periods[axis].unwrap_or(0.0))
        };
        let touches = move |shift: &Vec3| {
            theirs
                .iter()
                .any(|&corner| ours.iter().any(|&own| (corner + *shift - own).norm() < reach))
        };
        moves(0).flat_map(move |x| moves(1).map(move |y| Vec3([x, y, 0.0]))).filter(touches)
    }
}

/// Solves the normal equations for several right-hand sides. A term that the earlier ones nearly
/// span, as beside a wall, is left out of the fit.
fn solve_normal(mut matrix: [Monomials; 5], mut sides: [Monomials; 4]) -> [Monomials; 4] {
    let diagonal: Monomials = std::array::from_fn(|i| matrix[i][i]);
    for pivot in 0..5 {
        let scale = if matrix[pivot][pivot] > 1e-2 * diagonal[pivot] + 1e-9 {
            1.0 / matrix[pivot][pivot]
        } else {
            0.0
        };
        matrix[pivot] = matrix[pivot].map(|entry| scale * entry);
        sides.iter_mut().for_each(|side| side[pivot] *= scale);
        for row in (0..5).filter(|&row| row != pivot) {
            let multiple = matrix[row][pivot];
            matrix[row] = std::array::from_fn(|j| matrix[row][j] - multiple * matrix[pivot][j]);
            sides.iter_mut().for_each(|side| side[row] -= multiple * side[pivot]);
        }
    }
    sides
}

/// Fits a quadratic to the means of the cells round each column, exactly in its own and by least
/// squares in the rest, and averages it along each side. `widest` must come out at 9 or fewer.
#[kernel]
pub fn side_reconstruction(
    weights: Write<PerColumn, SideWeights<f64>>,
    single: Write<PerColumn, SideWeights<f32>>,
    around: Region<W3>,
    column: Column,
    widest: Max,
) {
    widest.include(around.count() as f64);
    let frame = Frame::new(column);
    let own = frame.cell_mean(column, Vec3::default());
    let relative = |mean: Monomials| -> Monomials { std::array::from_fn(|j| mean[j] - own[j]) };
    let (mut normal, mut rows) = ([[0.0; 5]; 5], [[0.0; 5]; 9]);
    for i in 0..around.count().min(9) {
        for shift in frame.images(column, around.column(i)) {
            let row = relative(frame.cell_mean(around.column(i), shift));
            for j in 0..5 {
                rows[i][j] += row[j];
                normal[j] = std::array::from_fn(|l| normal[j][l] + row[j] * row[l]);
            }
        }
    }
    let fits =
        solve_normal(normal, Face::SIDES.map(|side| relative(frame.side_mean(column, side))));
    *weights =
        std::array::from_fn(|i| fits.map(|fit| (0..5).map(|j| fit[j] * rows[i + 1][j]).sum()));
    *single = weights.map(|row| row.map(|weight| weight as f32));
}

/// The weights of values at k − 2 to k + 2 in the derivative, at `at`, of the polynomial through
/// the given heights, the first of which has the number `first`.
fn slope_weights(heights: &[f64], first: usize, at: f64, k: usize) -> [f64; 6] {
    let mut weights = [0.0; 6];
    for (i, &own) in heights.iter().enumerate() {
        let others = || heights.iter().enumerate().filter(|other| other.0 != i);
        let term = |(j, &root): (usize, &f64)| {
            others()
                .filter(|other| other.0 != j)
                .map(|(_, &z)| (at - z) / (own - z))
                .product::<f64>()
                / (own - root)
        };
        weights[first + i + 2 - k] = others().map(term).sum();
    }
    weights
}

/// The weights of layers k − 2 to k + 2 in the value at `level` of the quadratic that has the means
/// of `cell` and its two neighbours. It is the derivative of the cubic through their running total.
fn level_value(levels: &Levels, cell: usize, level: usize, k: usize) -> [f64; 5] {
    let count = levels.layers().min(3);
    let first = cell.saturating_sub(1).min(levels.layers() - count);
    let slopes =
        slope_weights(&levels.heights()[first..=first + count], first, levels.heights()[level], k);
    let mut weights = [0.0; 5];
    for layer in first..first + count {
        weights[layer + 2 - k] =
            levels.thickness(layer) * slopes[layer + 3 - k..].iter().sum::<f64>();
    }
    weights
}

/// The weights of the values at k − 2, k − 1, k + 1 and k + 2, as differences from that at k: four
/// for a rising wind, then four for a sinking one.
pub type VerticalWeights<T> = [T; 8];

fn both_ways([a, b, _, c, d]: [f64; 5], [e, f, _, g, h]: [f64; 5]) -> VerticalWeights<f64> {
    [a, b, c, d, e, f, g, h]
}

/// For a layer: its top value minus its bottom value, each from the cell upwind.
pub fn layer_differences(levels: &Levels, k: usize) -> VerticalWeights<f64> {
    let difference = |below: usize, above: usize| {
        let (bottom, top) =
            (level_value(levels, below, k, k), level_value(levels, above, k + 1, k));
        std::array::from_fn(|i| top[i] - bottom[i])
    };
    both_ways(difference(k.saturating_sub(1), k), difference(k, (k + 1).min(levels.layers() - 1)))
}

/// For a layer: its own value at its top, which a rising wind carries off, and at its bottom.
pub fn layer_ends(levels: &Levels, k: usize) -> VerticalWeights<f64> {
    both_ways(level_value(levels, k, k + 1, k), level_value(levels, k, k, k))
}

/// The least weight of a level's own value, counted along the wind. A uniform grid gives it ½.
const DAMPING: f64 = 0.25;

/// For a level: the change over one layer, from the upwind cubic.
///
/// Where layers thin sharply downwind, as towards the ground, the cubic leans downwind and a
/// zigzag grows. There it is blended with the quadratic from upwind alone, until it damps.
pub fn level_differences(levels: &Levels, k: usize) -> VerticalWeights<f64> {
    let (z, layers) = (levels.heights(), levels.layers());
    if k == 0 || k == layers {
        return [0.0; 8];
    }
    let through = |first: usize, degree: usize| -> [f64; 5] {
        let slopes = slope_weights(&z[first..=first + degree], first, z[k], k);
        std::array::from_fn(|i| 0.5 * (z[k + 1] - z[k - 1]) * slopes[i])
    };
    let along = |wind: f64, below: usize, upwind: Option<usize>| {
        let degree = layers.min(3);
        let cubic = through(k.saturating_sub(below).min(layers - degree), degree);
        match upwind.map(|first| through(first, 2)) {
            Some(quadratic) if wind * cubic[2] < DAMPING => {
                let share = ((wind * DAMPING - cubic[2]) / (quadratic[2] - cubic[2])).min(1.0);
                std::array::from_fn(|i| cubic[i] + share * (quadratic[i] - cubic[i]))
            }
            _ => cubic,
        }
    };
    both_ways(along(1.0, 2, k.checked_sub(2)), along(-1.0, 1, (k + 2 <= layers).then_some(k)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(ours: &[f64], expected: &[f64], scale: f64) {
        assert!(
            ours.iter()
                .zip(expected)
                .all(|(ours, expected)| (scale * ours - expected).abs() < 1e-11),
            "{ours:?}"
        );
    }

    fn east_weights(columns: [usize; 2]) -> Vec<f64> {
        let mesh = Mesh::new(
            &Context::serial(),
            &Surface::plane(columns, [7.0, 3.0], [true; 2]).unwrap(),
            &Levels::uniform(1, 1.0).unwrap(),
        )
        .unwrap();
        let mut weights = Field::zeros(&mesh);
        side_reconstruction(&mut weights, &mut Field::zeros(&mesh), &Field::zeros(&mesh)).run();
        let mut east = weights.gather().unwrap()[0].map(|row| row[Face::East]).to_vec();
        east.sort_by(f64::total_cmp);
        east
    }

    #[test]
    fn a_uniform_plane_has_the_known_side_weights() {
        assert_near(&east_weights([5, 4]), &[-2.0, -2.0, -1.0, -1.0, -1.0, 3.0, 3.0, 4.0], 30.0);
        assert_near(&east_weights([5, 1]), &[-1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2.0], 6.0);
    }

    #[test]
    fn uniform_levels_have_the_known_vertical_weights() {
        let levels = Levels::uniform(9, 5.0).unwrap();
        assert_near(&layer_ends(&levels, 4), &[0.0, -1.0, 2.0, 0.0, 0.0, 2.0, -1.0, 0.0], 6.0);
        for weights in [layer_differences(&levels, 4), level_differences(&levels, 4)] {
            assert_near(&weights, &[1.0, -6.0, 2.0, 0.0, 0.0, -2.0, 6.0, -1.0], 6.0);
        }
    }

    #[test]
    fn no_zigzag_grows_in_a_steady_vertical_wind_on_stretched_levels() {
        let thinning =
            Levels::new((0..=30).map(|k| f64::from(k * (60 - k)) * 30.0).collect::<Vec<_>>());
        for levels in [Levels::quadratic(30, 27e3), Levels::dcmip(30, 27e3), thinning] {
            let levels = levels.unwrap();
            let z = levels.heights();
            for (wind, first) in [(0.02, 0), (-0.02, 4)] {
                let mut q: Vec<f64> = (0..=30).map(|k| [0.0, 1.0][k % 2]).collect();
                let weights: Vec<_> = (0..=30).map(|k| level_differences(&levels, k)).collect();
                // Ten days, in steps of a minute.
                for _ in 0..14_400 {
                    let old = q.clone();
                    for k in 1..30 {
                        let speed = wind * math::tanh(z[k].min(27e3 - z[k]) / 300.0);
                        let others = [k.max(2) - 2, k - 1, k + 1, (k + 2).min(30)];
                        let change: f64 =
                            (0..4).map(|i| weights[k][first + i] * (old[others[i]] - old[k])).sum();
                        q[k] -= 60.0 * speed * change / (0.5 * (z[k + 1] - z[k - 1]));
                    }
                }
                assert!(q.iter().all(|q| q.abs() < 3.0), "{wind}: {q:?}");
            }
        }
    }

    #[test]
    fn stretched_levels_give_a_line_its_exact_rise_in_every_layer() {
        for layers in 2..7 {
            let levels = Levels::quadratic(layers, 5.0).unwrap();
            for k in 0..layers {
                let rise = |by: isize| {
                    k.checked_add_signed(by)
                        .filter(|&j| j < layers)
                        .map_or(0.0, |j| levels.centre(j) - levels.centre(k))
                };
                let rises = layer_differences(&levels, k)
                    .chunks(4)
                    .map(|w| w[0] * rise(-2) + w[1] * rise(-1) + w[2] * rise(1) + w[3] * rise(2))
                    .collect::<Vec<_>>();
                assert_near(&rises, &[levels.thickness(k); 2], 1.0);
            }
        }
    }
}
