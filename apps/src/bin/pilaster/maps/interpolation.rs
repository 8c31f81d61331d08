//! Interpolating between the centres of faces.
//!
//! The centres round a node make a polygon, in which Floater's mean value coordinates give weights
//! that are exact for linear functions, and join up from one polygon to the next.

use pilaster::{Domain, Surface, Vec3, math};

/// The faces and weights that give the value at a point of a face.
pub type Weights = fn(&Surface, usize, Vec3) -> Vec<(usize, f64)>;

/// The faces round a corner of one, anticlockwise, with their own corners there, and whether they go
/// all the way round.
fn star(surface: &Surface, first: (usize, usize)) -> (Vec<(usize, usize)>, bool) {
    let mut ring = vec![first];
    while let Some(next) =
        ring.last().and_then(|&(face, corner)| surface.across(face, (corner + 3) % 4))
    {
        if next == first {
            return (ring, true);
        }
        ring.push(next);
    }
    while let Some((face, start)) = surface.across(ring[0].0, ring[0].1) {
        ring.insert(0, (face, (start + 1) % 4));
    }
    (ring, false)
}

/// [`Weights`] that are exact for linear functions.
pub fn weights(surface: &Surface, face: usize, point: Vec3) -> Vec<(usize, f64)> {
    let chart = surface.chart(face);
    let (corners, up) = (chart.corners(), chart.point(0.5, 0.5).up);
    // The point's quarter is cut off by the lines from the centre to the middles of two sides.
    let is_past = |side: usize| {
        (0.5 * (corners[side] + corners[(side + 1) % 4]) - chart.centre())
            .cross(point - chart.centre())
            .dot(up)
            >= 0.0
    };
    let corner = (0..4).find(|&corner| is_past((corner + 3) % 4) && !is_past(corner)).unwrap_or(0);
    let (ring, is_closed) = star(surface, (face, corner));
    // Going by way of the node needs no care for a periodic seam.
    let arm = |&(other, own): &(usize, usize)| {
        let theirs = surface.chart(other);
        let arm = (theirs.centre() - theirs.corners()[own]) + (corners[corner] - point);
        arm - arm.dot(up) * up
    };
    let arms: Vec<Vec3> = ring.iter().map(arm).collect();
    let (count, size) = (arms.len(), (corners[0] - corners[2]).norm());
    let along = |from: usize, to: usize| {
        let step = arms[to] - arms[from];
        let part = (-arms[from].dot(step) / step.dot(step)).clamp(0.0, 1.0);
        ((arms[from] + part * step).norm(), vec![(ring[from].0, 1.0 - part), (ring[to].0, part)])
    };
    let sides = (0..count - usize::from(!is_closed)).map(|from| along(from, (from + 1) % count));
    match sides.min_by(|a, b| a.0.total_cmp(&b.0)) {
        None => return vec![(face, 1.0)],
        // Beside a wall there is no polygon, and the value does not change towards it.
        Some((distance, nearest)) if !is_closed || distance < 1e-9 * size => return nearest,
        Some(_) => {}
    }
    let half_tangent = |from: usize| {
        let (a, b) = (arms[from % count], arms[(from + 1) % count]);
        a.cross(b).dot(up) / (a.norm() * b.norm() + a.dot(b)).max(1e-18 * size * size)
    };
    let raw: Vec<f64> = (0..count)
        .map(|it| (half_tangent(it + count - 1) + half_tangent(it)) / arms[it].norm())
        .collect();
    let total: f64 = raw.iter().sum();
    ring.iter().zip(raw).map(|(&(face, _), weight)| (face, weight / total)).collect()
}

/// The faces within three sides of one, each with the way from a point to its centre.
fn patch(surface: &Surface, face: usize, point: Vec3) -> Vec<(usize, Vec3)> {
    let (mut found, mut ring) = (vec![(face, surface.chart(face).centre() - point)], 0..1);
    for _ in 0..3 {
        for (from, side) in ring.clone().flat_map(|from| (0..4).map(move |side| (from, side))) {
            let (face, arm) = found[from];
            if let Some((other, start)) = surface.across(face, side)
                && found.iter().all(|known| known.0 != other)
            {
                let [ours, theirs] = [face, other].map(|it| surface.chart(it));
                let to_node = ours.corners()[side] - ours.centre();
                found.push((
                    other,
                    arm + to_node + (theirs.centre() - theirs.corners()[(start + 1) % 4]),
                ));
            }
        }
        ring = ring.end..found.len();
    }
    found
}

/// The least change to [`weights`] that makes them exact for cubics. Linear ones leave stripes in a
/// slice across a curved field, where its line passes from one row of faces to the next.
pub fn cubic_weights(surface: &Surface, face: usize, point: Vec3) -> Vec<(usize, f64)> {
    let (linear, patch) = (weights(surface, face, point), patch(surface, face, point));
    let is_walled =
        |&(face, _): &(usize, Vec3)| (0..4).any(|side| surface.across(face, side).is_none());
    // A mesh this narrow meets itself, and one side's faces alone would extrapolate.
    if patch.len() < 20 || patch.iter().take(5).any(is_walled) {
        return linear;
    }
    let axes = surface.chart(face).point(0.5, 0.5);
    let normal = if let Domain::Sphere { .. } = surface.domain() { point } else { axes.up };
    let axes =
        axes.tangents.map(|it| it - it.dot(normal) * normal).map(|it| (1.0 / it.dot(it)) * it);
    let places: Vec<[f64; 2]> =
        patch.iter().map(|(_, arm)| axes.map(|axis| axis.dot(*arm))).collect();
    let shares: Vec<f64> = places.iter().map(|[x, y]| math::exp(-0.7 * (x * x + y * y))).collect();
    let given = |face: usize| linear.iter().filter(|it| it.0 == face).map(|it| it.1).sum::<f64>();
    let mut result: Vec<f64> = patch.iter().map(|it| given(it.0)).collect();
    // Each monomial is made orthogonal to those before it, so mending its error spoils none of theirs.
    let product = |a: &[f64], b: &[f64]| {
        a.iter().zip(b).zip(&shares).map(|((a, b), w)| a * b * w).sum::<f64>()
    };
    let mut done: Vec<(Vec<f64>, f64)> = Vec::new();
    for (i, j) in (0..4).flat_map(|degree| (0..=degree).map(move |i| (i, degree - i))) {
        let mut values: Vec<f64> = places.iter().map(|[x, y]| x.powi(i) * y.powi(j)).collect();
        let mut at_point = f64::from(i + j == 0);
        for (earlier, theirs) in &done {
            let part = product(&values, earlier) / product(earlier, earlier);
            values.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= part * earlier);
            at_point -= part * theirs;
        }
        let error = at_point - result.iter().zip(&values).map(|(w, value)| w * value).sum::<f64>();
        let size = product(&values, &values);
        if size > 1e-3 {
            (0..result.len()).for_each(|at| result[at] += error / size * shares[at] * values[at]);
            done.push((values, at_point));
        }
    }
    patch.iter().map(|it| it.0).zip(result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest error in a smooth function, at points inside every face of a cubed sphere.
    fn error(n: usize, weights: Weights) -> f64 {
        let (surface, f) =
            (Surface::cubed_sphere(n).unwrap(), |p: Vec3| math::sin(3.0 * p[2] + p[0]));
        let points = (0..surface.columns())
            .flat_map(|face| [(0.5, 0.5), (0.1, 0.8), (0.95, 0.5)].map(|at| (face, at)));
        points.fold(0.0, |worst, (face, (xi, eta))| {
            let point = surface.chart(face).point(xi, eta).position;
            let terms = weights(&surface, face, point).into_iter();
            let value: f64 =
                terms.map(|(face, weight)| weight * f(surface.chart(face).centre())).sum();
            assert!(value.is_finite());
            worst.max((value - f(point)).abs())
        })
    }

    #[test]
    fn the_errors_fall_at_the_second_and_the_fourth_order() {
        for (weights, order) in [(weights as Weights, 2.0), (cubic_weights, 4.0)] {
            let found = math::log2(error(12, weights) / error(24, weights));
            assert!(found > order - 0.5, "{found}");
        }
    }

    #[test]
    fn a_plane_one_column_wide_is_interpolated_across_its_seam() {
        let plane = Surface::plane([4, 1], [4.0, 1.0], [true; 2]).unwrap();
        let terms = cubic_weights(&plane, 0, Vec3([-1.75, 0.0, 0.0]));
        let on = |face| terms.iter().filter(|it| it.0 == face).map(|it| it.1).sum::<f64>();
        assert!((on(0) - 0.75).abs() + (on(3) - 0.25).abs() < 1e-12, "{terms:?}");
    }
}
