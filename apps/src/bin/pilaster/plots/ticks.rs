//! The numbers along an axis.

use pilaster::math;

/// A tick's value, to the last digit that it can have on an axis of this span with up to 12 ticks.
pub fn tick(value: f64, span: f64) -> String {
    let last = math::log10(span / 12.0).floor().min(0.0);
    match value.abs() {
        size if size < 1e-6 * span => "0".into(),
        size if size < 1e-3 && last < -4.0 => {
            format!("{value:.*e}", (math::log10(size).floor() - last).max(0.0) as usize)
        }
        _ => format!("{value:.*}", -last as usize),
    }
}

#[cfg(test)]
mod tests {
    use super::tick;

    #[test]
    fn ticks_read_as_their_values() {
        let small = [(0.0, 1e-11), (0.0, 0.5), (1e-9, 2e-11), (2.0, 2e-7), (2.0, 5e-4)];
        for (middle, step) in small.into_iter().chain([(-275.0, 0.5), (1000.0, 20.0)]) {
            for (count, steps) in
                (-2..=2).flat_map(|count| (4..=11).map(move |steps| (count, steps)))
            {
                let value = middle + f64::from(count) * step;
                let text = tick(value, f64::from(steps) * step);
                assert!(
                    (text.parse::<f64>().unwrap() - value).abs() < 1e-3 * step,
                    "{text} for {value}"
                );
            }
        }
    }
}
