//! The masses that cross faces in a step. A face's two cells see the same one, so mass is kept to rounding.

use crate::state::Flux;
use crate::terms::both_cells;
use Bank::Behind;
use pilaster::prelude::*;

/// change −= dt Σ F ρ_f / V, with ρ_f from upwind
#[kernel]
pub fn subtract_masses(
    change: Inc<W3>,
    on_sides: Cross<Multi<W3, 4>, f32>,
    on_levels: Read<W2V, f32>,
    wind: Read<Flux>,
    volume: Read<W3>,
    dt: f64,
) {
    let facing =
        Face::SIDES.map(|face| on_sides[face][on_sides.adjacent_face(face) as usize].values());
    for k in volume.layers() {
        let (own, mut out) = (on_sides[k], Pack::splat(0.0));
        for face in Face::SIDES {
            let flux = wind.side[face][k];
            out +=
                flux * select(flux.gt(0.0), own[face].cast::<f64>(), facing[face][k].cast::<f64>());
        }
        let upwards = wind.vertical[k + 1] * on_levels[k + 1].cast::<f64>()
            - wind.vertical[k] * on_levels[k].cast::<f64>();
        change[k] -= dt * (out + upwards) / volume[k];
    }
}

/// masses += dt F ρ_f on side faces, with ρ_f from upwind
#[kernel(edges)]
pub fn add_side_masses<T: Number>(
    masses: ReadWrite<W2H>,
    on_sides: Both<Multi<W3, 4>, T>,
    wind: Read<W2H>,
    edge: Edge,
    dt: f64,
) {
    let [behind, ahead] = Bank::BOTH.map(|bank| on_sides[bank][edge.face(bank) as usize].values());
    for k in masses.layers() {
        masses[k] +=
            dt * wind[k] * select(wind[k].gt(0.0), behind[k].cast::<f64>(), ahead[k].cast::<f64>());
    }
}

/// masses += dt W ρ_f on levels
#[kernel]
pub fn add_level_masses(masses: Inc<W2V>, on_levels: Read<W2V, f32>, wind: Read<W2V>, dt: f64) {
    for k in masses.levels() {
        masses[k] += dt * wind[k] * on_levels[k].cast::<f64>();
    }
}

/// masses += dt F ρ_f, with ρ_f the mean of a face's two cells, as the linear system has it
pub fn add_centred_masses(
    masses: &mut Flux,
    wind: &Flux,
    density: &Field<W3>,
    dt: f64,
) -> impl Calls {
    calls! {
        centred_sides(&mut masses.side, &wind.side, density, dt);
        centred_levels(&mut masses.vertical, &wind.vertical, density, dt);
    }
}

#[kernel(edges)]
fn centred_sides(masses: ReadWrite<W2H>, wind: Read<W2H>, density: Both<W3>, dt: f64) {
    for k in masses.layers() {
        masses[k] += 0.5 * dt * wind[k] * both_cells(density, k);
    }
}

#[kernel]
fn centred_levels(masses: Inc<W2V>, wind: Read<W2V>, density: Read<W3>, dt: f64) {
    for k in masses.levels() {
        masses[k] += 0.5 * dt * wind[k] * (density[k - 1] + density[k]);
    }
}

/// The fluxes of the wind up × ∇ψ, for a ψ on the unit sphere, so that no cell has a divergence. `volume` is
/// each layer's, over a unit of solid angle. It counts the walls, which such a wind would cross.
#[kernel(edges)]
pub fn stream_fluxes(
    side: Write<W2H>,
    volume: PerLayer,
    edge: Edge,
    stream: &(dyn Fn(Vec3) -> f64 + Sync),
    walls: Sum,
) {
    let corners = edge.column(Behind).chart().corners();
    let [from, to] = [[3, 0], [1, 2], [0, 1], [2, 3]][edge.face(Behind) as usize];
    let flux = stream(corners[from]) - stream(corners[to]);
    for k in side.layers() {
        side[k] = flux * volume[k];
    }
    walls += if edge.is_wall() { 1.0 } else { 0.0 };
}
