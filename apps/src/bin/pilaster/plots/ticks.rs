//! The numbers along an axis.

use pilaster::math;

/// A tick's value, with enough digits to tell it from others that are a twentieth of `span` away.
pub fn tick(value: f64, span: f64) -> String {
    let last = math::log10(span / 20.0).ceil().min(0.0);
    let value = if value.abs() < 1e-6 * span { 0.0 } else { value };
    match value.abs() < 1e-3 && last < -4.0 && value != 0.0 {
        true => format!("{value:.*e}", (math::log10(value.abs()).floor() - last).max(0.0) as usize),
        false => {
            format!("{value:.*}", if value == 0.0 && last < -4.0 { 0 } else { -last as usize })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::tick;

    #[test]
    fn neighbouring_ticks_differ_and_read_as_their_values() {
        for middle in [0.0, 2.0, -275.0, 1e-9] {
            for step in [1e-11, 2e-7, 5e-4, 0.25, 20.0]
                .into_iter()
                .filter(|&step| step >= 1e-7 * f64::abs(middle))
            {
                for value in (-5..=5).map(|count| middle + f64::from(count) * step) {
                    let text = tick(value, 10.0 * step);
                    assert!(
                        (text.parse::<f64>().unwrap() - value).abs() < 0.5 * step,
                        "{text} for {value}"
                    );
                }
            }
        }
    }
}
