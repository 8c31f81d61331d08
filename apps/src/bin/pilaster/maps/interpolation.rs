//! Interpolating between the centres of faces.
//!
//! The centres round a node make a polygon, in which Floater's mean value coordinates give weights
//! that are exact for linear functions, and join up from one polygon to the next.

use pilaster::{Surface, Vec3};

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

/// The faces and weights that give the value at a point of a face.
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
