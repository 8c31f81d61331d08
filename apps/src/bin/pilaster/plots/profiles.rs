//! Interpolating up a column, for a slice.

use pilaster::math;

/// Between the values that stand at these places. Beyond them, the last one serves.
pub fn linear(places: &[f64], values: &[f64], place: f64) -> f64 {
    match places.partition_point(|&it| it <= place) {
        0 => values[0],
        next if next == places.len() => values[next - 1],
        next => {
            let part = (place - places[next - 1]) / (places[next] - places[next - 1]);
            (1.0 - part) * values[next - 1] + part * values[next]
        }
    }
}

/// The cubic through the four values nearest a place.
pub fn cubic(places: &[f64], values: &[f64], place: f64) -> f64 {
    let end = (places.partition_point(|&it| it <= place) + 2).max(4).min(places.len());
    let near = end.saturating_sub(4)..end;
    let weight = |own: usize| {
        let others = near.clone().filter(|&it| it != own);
        others.map(|it| (place - places[it]) / (places[own] - places[it])).product::<f64>()
    };
    near.clone().map(|own| weight(own) * values[own]).sum()
}

/// Subtracts the profile of the column that stands lowest. `theta` has a column for each of the `grounds`, on
/// levels that would be at `heights` over flat ground. What is interpolated is ln θ, which is nearly straight.
pub fn subtract_profile(theta: &mut [f64], grounds: &[f64], heights: &[f64]) {
    let top = heights[heights.len() - 1];
    let raised =
        |ground: f64| Vec::from_iter(heights.iter().map(|it| it + (1.0 - it / top) * ground));
    let columns = theta.chunks(heights.len()).zip(grounds);
    let Some((lowest, &ground)) = columns.min_by(|a, b| a.1.total_cmp(b.1)) else { return };
    let (places, logs) = (raised(ground), Vec::from_iter(lowest.iter().map(|&it| math::ln(it))));
    for (column, &ground) in theta.chunks_mut(heights.len()).zip(grounds) {
        for (value, height) in column.iter_mut().zip(raised(ground)) {
            *value -= math::exp(cubic(&places, &logs, height));
        }
    }
}
