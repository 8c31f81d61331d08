//! The wind as a vector at each cell's centre.

use crate::state::Flux;
use pilaster::prelude::*;
use pilaster_kernels::dynamics::wind::{WindFrame, add_projected_wind, centre_wind, wind_frame};
use pilaster_kernels::geometry::radius;

/// What it takes to go from fluxes to Cartesian components, and back to momentum rows.
#[derive(Debug)]
pub(super) struct Winds {
    frame: Field<PerColumn, WindFrame>,
    layer: Profile<[f64; 4]>,
}

impl Winds {
    pub fn new(mesh: &Mesh) -> Self {
        let mut frame = Field::zeros(mesh);
        invoke! { wind_frame(&mut frame); }
        let layer = Profile::of_layers(mesh, |levels, k| {
            let (r, thickness) = (radius(mesh.domain(), levels.centre(k)), levels.thickness(k));
            [0.5 / (r * thickness), 0.5 / (r * r), r, 0.5 * thickness]
        });
        Self { frame, layer }
    }

    pub fn at_centres<T: Number>(&self, flux: &Flux) -> [Field<W3, T>; 3] {
        let mut wind = Vector::unset(flux.mesh());
        invoke! { centre_wind(&mut wind, &flux.side, &flux.vertical, &self.frame, &self.layer); }
        wind
    }

    /// rows += ∫ v·change
    pub fn add_projected<T: Number>(&self, rows: &mut Flux, change: &[Field<W3, T>; 3]) {
        invoke! { add_projected_wind(&mut rows.side, &mut rows.vertical, change, &self.frame, &self.layer); }
    }
}
