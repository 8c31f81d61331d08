//! The same physics as plain loops over slices, with the C library's functions.

#![allow(clippy::disallowed_methods, reason = "the C library is what a plain loop calls")]

use crate::kernels::{FREEZING, STEP, THICKNESS, WARMING};

/// One column of the inputs.
pub struct Air<'a> {
    pub t: &'a [f64],
    pub p: &'a [f64],
    pub q: &'a [f64],
    pub courant: &'a [f64],
    /// The columns of q that lie 0, 1, 2 and more steps to the west, and to the east.
    pub arms: [[&'a [f64]; crate::REACH + 1]; 2],
}

/// It takes the result, the inputs, and a column of work space with a value for each level.
pub type Scheme = fn(&mut [f64], &Air, &mut [f64]);

pub fn power(y: &mut [f64], &Air { q, .. }: &Air, _: &mut [f64]) {
    for k in 0..y.len() {
        y[k] = q[k].powf(0.1364) * (-q[k]).exp();
    }
}

pub fn capped(y: &mut [f64], &Air { q, .. }: &Air, _: &mut [f64]) {
    for k in 0..y.len() {
        y[k] = q[k].powf(0.1364) * (-q[k]).exp();
        if y[k] > 0.45 {
            y[k] = 0.45;
        }
    }
}

pub fn saturation(y: &mut [f64], &Air { t, p, .. }: &Air, _: &mut [f64]) {
    for k in 0..y.len() {
        let vapour = if t[k] > FREEZING {
            611.2 * (17.67 * (t[k] - FREEZING) / (t[k] - 29.65)).exp()
        } else if t[k] > 215.0 {
            611.2 * (21.87 * (t[k] - FREEZING) / (t[k] - 7.66)).exp()
        } else {
            1.0
        };
        y[k] = 0.622 * vapour / (p[k] - 0.378 * vapour);
    }
}

pub fn wet_bulb(y: &mut [f64], &Air { t, p, q, .. }: &Air, _: &mut [f64]) {
    for k in 0..y.len() {
        let mut wet = t[k];
        for _ in 0..20 {
            let saturated = 380.0 / p[k] * (17.67 * (wet - FREEZING) / (wet - 29.65)).exp();
            let slope = saturated * 4302.6 / ((wet - 29.65) * (wet - 29.65));
            let change = (t[k] - wet + WARMING * (q[k] - saturated)) / (1.0 + WARMING * slope);
            wet += change;
            if change.abs() < 1e-6 {
                break;
            }
        }
        y[k] = wet;
    }
}

pub fn limiter(y: &mut [f64], &Air { q, .. }: &Air, _: &mut [f64]) {
    let top = y.len() - 1;
    for k in 0..y.len() {
        y[k] = 0.0;
        if k == 0 || k == top {
            continue;
        }
        let (below, above) = (q[k] - q[k - 1], q[k + 1] - q[k]);
        if below * above <= 0.0 {
            continue;
        }
        let central = 0.5 * (below + above);
        y[k] = central.abs().min(2.0 * below.abs()).min(2.0 * above.abs()).copysign(central);
    }
}

pub fn warm_rain(rain: &mut [f64], &Air { p, q, .. }: &Air, flux: &mut [f64]) {
    let (n, mut fastest) = (rain.len(), 0.0_f64);
    for k in 0..n {
        rain[k] = (q[k] - 2e-3).max(0.0);
        if q[k] > 1e-3 {
            rain[k] += STEP * 1e-3 * (q[k] - 1e-3) + STEP * 0.2 * q[k] * rain[k].powf(0.875);
        }
        fastest = fastest.max(36.34 * (1e-8 * p[k] * rain[k]).powf(0.1364));
    }
    let steps = (fastest * STEP / (0.8 * THICKNESS)).ceil().max(1.0) as usize;
    flux[n] = 0.0;
    for _ in 0..steps {
        for k in 0..n {
            flux[k] = if rain[k] > 0.0 {
                36.34 * rain[k] * (1e-8 * p[k] * rain[k]).powf(0.1364)
            } else {
                0.0
            };
        }
        for k in 0..n {
            rain[k] += STEP / (steps as f64 * THICKNESS) * (flux[k + 1] - flux[k]);
        }
    }
}

fn swept(mut near: f64, mean: f64, mut far: f64, part: f64) -> f64 {
    let (rise, bulge) = (far - near, 6.0 * mean - 3.0 * (near + far));
    if (far - mean) * (mean - near) <= 0.0 {
        return mean;
    } else if rise * bulge > rise * rise {
        near = 3.0 * mean - 2.0 * far;
    } else if rise * bulge < -rise * rise {
        far = 3.0 * mean - 2.0 * near;
    }
    near + 0.5 * part * (far - near + (1.0 - 2.0 / 3.0 * part) * (6.0 * mean - 3.0 * (near + far)))
}

pub fn vertical_flux(y: &mut [f64], &Air { q, courant, .. }: &Air, edges: &mut [f64]) {
    let (n, top) = (y.len(), y.len() as i32 - 1);
    for k in 2..n - 1 {
        edges[k] = (7.0 * (q[k - 1] + q[k]) - (q[k - 2] + q[k + 1])) / 12.0;
    }
    for k in [0, 1, n - 1, n] {
        let at = |by: isize| q.get(k.wrapping_add_signed(by)).copied().unwrap_or(0.0);
        edges[k] = (7.0 * (at(-1) + at(0)) - (at(-2) + at(1))) / 12.0;
    }
    for k in 0..n {
        let whole = courant[k].abs() as i32;
        let part = courant[k].abs() - whole as f64;
        let (first, way) = if courant[k] > 0.0 { (k as i32 - 1, -1) } else { (k as i32, 1) };
        let mut mass = 0.0;
        for i in 0..whole {
            mass += q[(first + way * i).clamp(0, top) as usize];
        }
        let j = (first + way * whole).clamp(0, top) as usize;
        let (near, far) = if way < 0 { (edges[j + 1], edges[j]) } else { (edges[j], edges[j + 1]) };
        y[k] = -way as f64 * (mass + part * swept(near, q[j], far, part));
    }
}

pub fn horizontal_flux(y: &mut [f64], Air { courant, arms, .. }: &Air, _: &mut [f64]) {
    for k in 0..y.len() {
        let whole = courant[k].abs() as usize;
        let part = courant[k].abs() - whole as f64;
        let (q, first) = if courant[k] > 0.0 { (&arms[0], 1) } else { (&arms[1], 0) };
        let mut mass = 0.0;
        for i in 0..whole {
            mass += q[first + i][k];
        }
        let slope = q[first + whole + 1][k] - q[first + whole][k];
        let last = q[first + whole][k] - 0.5 * (1.0 - part) * slope;
        y[k] = (mass + part * last).copysign(courant[k]);
    }
}

pub fn diffusion(y: &mut [f64], &Air { t, courant, .. }: &Air, ratio: &mut [f64]) {
    let (mut last_ratio, mut last) = (0.0, 0.0);
    for k in 0..y.len() {
        let (below, above) = (courant[k].abs(), courant.get(k + 1).map_or(0.0, |it| it.abs()));
        let pivot = 1.0 / (1.0 + below + above - below * last_ratio);
        (last_ratio, last) = (above * pivot, (t[k] + below * last) * pivot);
        (ratio[k], y[k]) = (last_ratio, last);
    }
    for k in (0..y.len() - 1).rev() {
        y[k] += ratio[k] * y[k + 1];
    }
}
