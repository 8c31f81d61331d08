//! Data that a case file decides: how many there are, whether they are there, and their layers.

use pilaster::prelude::*;

/// Each tracer decays at its own rate.
#[kernel]
pub fn decay<T: Real>(tracers: ReadWrite<Many<W3>, T>, kept: &[T]) {
    for i in 0..tracers.count() {
        for k in tracers.layers() {
            tracers[i][k] *= kept[i];
        }
    }
}

/// The upwind flux of each tracer through side faces.
#[kernel(edges)]
pub fn tracer_fluxes(flux: Write<Many<W2H>>, wind: Read<W2H>, tracers: Both<Many<W3>>) {
    for k in wind.layers() {
        let is_forward = wind[k].gt(0.0);
        for i in 0..flux.count() {
            let (behind, ahead) = (tracers[Bank::Behind][i][k], tracers[Bank::Ahead][i][k]);
            flux[i][k] = wind[k] * select(is_forward, behind, ahead);
        }
    }
}

/// Each tile of the surface gives heat to the lowest layer, in proportion to its area.
#[kernel]
pub fn heat_from_tiles(
    air: ReadWrite<W3>,
    skin: ReadWrite<Many<PerColumn>>,
    fraction: Read<Many<PerColumn>>,
) {
    let lowest = air[0];
    for tile in 0..skin.count() {
        let heat = 0.25 * (skin[tile] - lowest);
        skin[tile] -= heat;
        air[0] += fraction[tile] * heat;
    }
}

/// Heat passes from the air into the first layer of soil, and on down.
#[kernel]
pub fn heat_soil(air: ReadWrite<W3>, soil: ReadWrite<OwnLayers<W3>>) {
    let mut heat = 0.25 * (air[0] - soil[0]);
    air[0] -= heat;
    for layer in 0..soil.count() {
        let below = soil[(layer + 1).min(soil.count() - 1)];
        let onward = 0.25 * (soil[layer] - below);
        soil[layer] += heat - onward;
        heat = onward;
    }
}

/// The water of a configuration, which may have no cloud.
#[derive(Fields)]
pub struct Water {
    pub vapour: Field<W3>,
    pub cloud: Option<Field<W3>>,
    pub precipitation: Field<Many<W3>>,
}

/// The density with its water, if the air is moist, and the water alone, if that is asked for.
#[kernel(specialise)]
pub fn moist_density(density: ReadWrite<W3>, water: Option<Read<Water>>, load: Option<Write<W3>>) {
    let Some(water) = water else { return };
    for k in density.layers() {
        let mut ratio = water.vapour[k];
        if let Some(cloud) = water.cloud {
            ratio += cloud[k];
        }
        for i in 0..water.precipitation.count() {
            ratio += water.precipitation[i][k];
        }
        if let Some(load) = load {
            load[k] = density[k] * ratio;
        }
        density[k] *= 1.0 + ratio;
    }
}
