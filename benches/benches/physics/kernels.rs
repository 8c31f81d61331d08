//! Column physics as a scientist would first write it. Nothing here is spelled for speed.

use pilaster::prelude::*;

pub const FREEZING: f64 = 273.15;
/// The latent heat of condensation over the heat capacity of air, in K.
pub const WARMING: f64 = 2.5e6 / 1004.0;
pub const STEP: f64 = 60.0;
pub const THICKNESS: f64 = 200.0;

/// A fall speed.
#[kernel]
pub fn power(y: Write<W3>, q: Read<W3>) {
    for k in y.layers() {
        y[k] = q[k].powf(0.1364) * (-q[k]).exp();
    }
}

#[kernel]
pub fn capped(y: ReadWrite<W3>, q: Read<W3>) {
    for k in y.layers() {
        y[k] = q[k].powf(0.1364) * (-q[k]).exp();
        if y[k] > 0.45 {
            y[k] = 0.45;
        }
    }
}

/// The saturation mixing ratio over water, over ice, or in the cold where there is none to speak of.
#[kernel]
pub fn saturation(y: Write<W3>, t: Read<W3>, p: Read<W3>) {
    for k in y.layers() {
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

/// The wet-bulb temperature, by Newton's method.
#[kernel]
pub fn wet_bulb(y: Write<W3>, t: Read<W3>, p: Read<W3>, q: Read<W3>) {
    for k in y.layers() {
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

/// The monotonised central slope.
#[kernel]
pub fn limiter(y: Write<W3>, q: Read<W3>) {
    let top = q.layer_count() - 1;
    for k in y.layers() {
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

/// Rain after it has collected cloud, and has fallen in as many steps as its column needs.
#[kernel]
pub fn warm_rain(rain: ReadWrite<W3>, q: Read<W3>, p: Read<W3>, flux: Scratch<W3>) {
    let mut fastest = 0.0;
    for k in rain.layers() {
        rain[k] = (q[k] - 2e-3).max(0.0);
        if q[k] > 1e-3 {
            rain[k] += STEP * 1e-3 * (q[k] - 1e-3) + STEP * 0.2 * q[k] * rain[k].powf(0.875);
        }
        flux[k] = 36.34 * (1e-8 * p[k] * rain[k]).powf(0.1364);
    }
    for k in rain.layers() {
        if flux[k] > fastest {
            fastest = flux[k].value();
        }
    }
    let steps = (fastest * STEP / (0.8 * THICKNESS)).ceil().max(1.0) as usize;
    for _ in 0..steps {
        for k in rain.layers() {
            flux[k] = if rain[k] > 0.0 {
                36.34 * rain[k] * (1e-8 * p[k] * rain[k]).powf(0.1364)
            } else {
                0.0
            };
        }
        for k in rain.layers() {
            rain[k] += STEP / (steps as f64 * THICKNESS) * (flux[k + 1] - flux[k]);
        }
    }
}

/// The mean of a limited parabola over the part of its cell that lies next to the `near` edge.
#[helper]
fn swept(near: f64, mean: f64, far: f64, part: f64) -> f64 {
    let (mut near, mut far) = (near, far);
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

/// What crosses the bottom of each cell: the whole cells up to the departure point, and a part of the next.
#[kernel]
pub fn vertical_flux(y: Write<W3>, q: Read<W3>, courant: Read<W3>, edges: Scratch<Wtheta>) {
    let top = q.layer_count() as i32 - 1;
    for k in edges.levels() {
        edges[k] = (7.0 * (q[k - 1] + q[k]) - (q[k - 2] + q[k + 1])) / 12.0;
    }
    for k in y.layers() {
        let whole = courant[k].abs() as i32;
        let part = courant[k].abs() - whole as f64;
        let (first, way) = if courant[k] > 0.0 { (k as i32 - 1, -1) } else { (k as i32, 1) };
        let mut mass = 0.0;
        for i in 0..whole {
            mass += q[(first + way * i).clamp(0, top)];
        }
        let j = (first + way * whole).clamp(0, top);
        let (near, far) = if way < 0 { (edges[j + 1], edges[j]) } else { (edges[j], edges[j + 1]) };
        y[k] = -way as f64 * (mass + part * swept(near, q[j], far, part));
    }
}

/// The same through the west face, with a straight line in the last cell.
#[kernel]
pub fn horizontal_flux(y: Write<W3>, q: AnyCross<W3>, courant: Read<W3>) {
    for k in y.layers() {
        let whole = courant[k].abs() as usize;
        let part = courant[k].abs() - whole as f64;
        let (side, first) = if courant[k] > 0.0 { (Face::West, 1) } else { (Face::East, 0) };
        let mut mass = 0.0;
        for i in 0..whole {
            mass += q[(side, first + i)][k];
        }
        let slope = q[(side, first + whole + 1)][k] - q[(side, first + whole)][k];
        let last = q[(side, first + whole)][k] - 0.5 * (1.0 - part) * slope;
        y[k] = (mass + part * last).copysign(courant[k]);
    }
}

/// A backward Euler step of vertical diffusion, by Thomas's algorithm.
#[kernel]
pub fn diffusion(y: ReadWrite<W3>, t: Read<W3>, courant: Read<W3>, ratio: Scratch<W3>) {
    for k in y.layers() {
        let (below, above) = (courant[k].abs(), courant[k + 1].abs());
        let pivot = 1.0 / (1.0 + below + above - below * ratio[k - 1]);
        ratio[k] = above * pivot;
        y[k] = (t[k] + below * y[k - 1]) * pivot;
    }
    for k in y.layers().rev() {
        y[k] += ratio[k] * y[k + 1];
    }
}
