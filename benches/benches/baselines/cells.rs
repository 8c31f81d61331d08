//! The mixed operator as a stored 7×7 matrix for each cell, which is how LFRic applies its own.

use pilaster::prelude::*;
use pilaster_apps::linear::LinearSystem;
use pilaster_apps::state::Mixed;
use pilaster_kernels::constants::HEAT_CAPACITY;
use pilaster_kernels::linear::mixed::pressure_row;

/// The unknowns of a cell: four outward side fluxes, two upward fluxes, and Π′.
const N: usize = 7;
type Cells = Multi<W3, 49>;

/// `layer` holds Δ, the volume, the two tilts and the vertical mass matrix.
#[kernel]
fn fill(a: Write<Cells>, system: Cross<LinearSystem>, layer: PerLayer<[f64; 7]>) {
    let (factors, t) = (system.geometry.columns, system.implicit);
    let (density, theta, exner) = (system.air.density, system.air.theta, system.air.exner);
    let (mean_theta, stiffness) = (system.mean_theta, system.stiffness);
    let (block, push) = (factors.side_block(t.momentum), t.momentum * HEAT_CAPACITY);
    for k in exner.layers() {
        let [thickness, volume, tilt @ .., lower, across, upper] = layer[k];
        let [divergence, buoyancy, compression] =
            pressure_row([theta[k], theta[k + 1]], density[k], exner[k], factors.area * volume, t);
        for side in Face::SIDES {
            let i = side as usize;
            for j in 0..4 {
                a[N * i + j][k] = block[i][j] / thickness;
            }
            for (j, tilt) in (4..).zip(tilt) {
                a[N * i + j][k] = t.momentum * factors.tilt[i] * tilt;
                a[N * j + i][k] = -t.momentum * factors.tilt[i] * tilt;
            }
            a[N * i + 6][k] = -0.5 * push * (mean_theta[k] + mean_theta[side][k]);
            a[N * 6 + i][k] = 0.5 * divergence * (density[k] + density[side][k]);
        }
        for (i, j, mass) in [(4, 4, lower), (4, 5, across), (5, 4, across), (5, 5, upper)] {
            a[N * i + j][k] = stiffness[k] * mass;
        }
        a[N * 4 + 6][k] = push * theta[k];
        a[N * 5 + 6][k] = -push * theta[k + 1];
        a[N * 6 + 4][k] = buoyancy - 0.5 * divergence * (density[k] + density[k - 1]);
        a[N * 6 + 5][k] = buoyancy + 0.5 * divergence * (density[k] + density[k + 1]);
        a[N * 6 + 6][k] = compression;
    }
}

#[kernel]
fn multiply(
    y_side: Inc<W2H>,
    y_vertical: Inc<W2V>,
    y_exner: Write<W3>,
    a: Read<Cells>,
    side: Read<W2H>,
    vertical: Read<W2V>,
    exner: Read<W3>,
) {
    for k in exner.layers() {
        let [w, e, s, n] = Face::SIDES.map(|face| side[face][k]);
        let x = [w, e, s, n, vertical[k], vertical[k + 1], exner[k]];
        let mut y = [Pack::ZERO; N];
        for i in 0..N {
            for j in 0..N {
                y[i] += a[N * i + j][k] * x[j];
            }
        }
        for face in Face::SIDES {
            y_side[face][k] += y[face as usize];
        }
        y_vertical[Dof(0)][k] += y[4];
        y_vertical[Dof(1)][k] += y[5];
        y_exner[k] = y[6];
    }
}

pub struct StoredCells(Field<Cells>);

impl StoredCells {
    pub fn new(system: &LinearSystem) -> Self {
        let layer = system.geometry.profile(|layer| {
            let ([bottom, top], [lower, across, upper]) = (layer.tilt, layer.mass);
            [layer.thickness, layer.volume, bottom, top, lower, across, upper]
        });
        let mut a = Field::unset(system.mesh());
        invoke! { fill(&mut a, system, &layer); }
        Self(a)
    }

    /// y = A x, with its rows unweighted
    pub fn apply(&self, y: &mut Mixed, x: &Mixed) {
        invoke! {
            set(&mut y.flux, 0.0);
            multiply(&mut y.flux.side, &mut y.flux.vertical, &mut y.exner, &self.0, &x.flux.side, &x.flux.vertical, &x.exner);
        }
    }
}
