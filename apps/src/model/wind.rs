//! The wind as a vector at each cell's centre.

use crate::geometry::Geometry;
use crate::state::Flux;
use pilaster::prelude::*;
use pilaster_kernels::dynamics::wind::{WindFrame, project_wind, wind_at_centres, wind_frame};
use pilaster_kernels::geometry::radius;
use std::rc::Rc;

/// What it takes to go from fluxes to Cartesian components, and back to momentum rows.
#[derive(Debug)]
pub(super) struct Winds {
    frame: Field<PerColumn, WindFrame>,
    layer: Profile<[f64; 4]>,
    geometry: Rc<Geometry>,
}

impl Winds {
    pub fn new(geometry: &Rc<Geometry>) -> Self {
        let mesh = &geometry.mesh;
        let mut frame = Field::zeros(mesh);
        invoke! { wind_frame(&mut frame); }
        let layer = Profile::of_layers(mesh, |levels, k| {
            let (r, thickness) = (radius(mesh.domain(), levels.centre(k)), levels.thickness(k));
            [0.5 / (r * thickness), 0.5 / (r * r), r, 0.5 * thickness]
        });
        Self { frame, layer, geometry: geometry.clone() }
    }

    pub fn at_centres<T: Number>(&self, flux: &Flux) -> [Field<W3, T>; 3] {
        let mut wind = Vector::unset(flux.mesh());
        invoke! { wind_at_centres(&mut wind, &flux.side, &flux.vertical, &self.frame, &self.layer, &self.geometry); }
        wind
    }

    /// rows += ∫ v·change
    pub fn add_projected<T: Number>(&self, rows: &mut Flux, change: &[Field<W3, T>; 3]) {
        invoke! { project_wind(&mut rows.side, &mut rows.vertical, change, &self.frame, &self.layer, &self.geometry); }
    }
}
