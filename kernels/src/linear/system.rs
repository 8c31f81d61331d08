//! The system itself: a geometry, a reference state and a time step.

use super::Implicit;
use super::elimination::{
    add_side_buoyancy, density_increment, pressure_source, theta_increment, vertical_rhs,
};
use super::reference::{cell_mean, effective_slope, stiffen, stratification, vertical_mobility};
use crate::geometry::Geometry;
use crate::state::{Mixed, State, Thermal};
use crate::transfer::restrict_mean;
use pilaster::prelude::*;
use std::rc::{Rc, Weak};

/// The Euler equations, linearised about a state at rest. Every operator is built from it.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct LinearSystem {
    /// The mesh and the planet.
    pub geometry: Rc<Geometry>,
    /// The reference state.
    pub air: Thermal,
    /// The time step, times each equation's implicit weight.
    pub implicit: Implicit,
    /// The rate at which each layer's vertical wind is damped, in 1/s.
    pub damping: Profile<f64>,
    /// Each cell's mean θ.
    pub mean_theta: Field<W3>,
    /// The factor of each cell's vertical mass matrix.
    pub stiffness: Field<W3>,
    /// The reciprocal of the lumped mass of bottom and top faces.
    pub mobility: Field<Wtheta>,
    #[fields(skip)]
    pub(crate) this: Weak<Self>,
}

impl LinearSystem {
    /// A system with no damping.
    pub fn new(geometry: &Rc<Geometry>, air: Thermal, implicit: Implicit) -> Rc<Self> {
        Self::damped(geometry, air, implicit, Profile::of_layers(&geometry.mesh, |_, _| 0.0))
    }

    /// A system with Rayleigh damping of the vertical wind.
    pub fn damped(
        geometry: &Rc<Geometry>,
        air: Thermal,
        implicit: Implicit,
        damping: Profile<f64>,
    ) -> Rc<Self> {
        let mesh = &geometry.mesh;
        let (mut mean_theta, mut stiffness, mut mobility) =
            (Field::unset(mesh), Field::unset(mesh), Field::unset(mesh));
        invoke! {
            cell_mean(&mut mean_theta, &air.theta);
            stratification(&mut stiffness, &air, geometry);
            stiffen(&mut stiffness, geometry, &damping, implicit);
            vertical_mobility(&mut mobility, &stiffness, &geometry.mass);
        }
        Rc::new_cyclic(|this| Self {
            geometry: geometry.clone(),
            air,
            implicit,
            damping,
            mean_theta,
            stiffness,
            mobility,
            this: this.clone(),
        })
    }

    /// The `Rc` that it was made in, or a copy if it has been moved out of that.
    pub fn shared(&self) -> Rc<Self> {
        self.this.upgrade().unwrap_or_else(|| {
            Self::damped(&self.geometry, self.air.clone(), self.implicit, self.damping.clone())
        })
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.geometry.mesh
    }

    /// The largest slope of a layer times √(1 + t² N²), which sets what slopes cost a solver: at most two
    /// iterations up to 1, and twice as many at 2.
    pub fn effective_slope(&self) -> f64 {
        let mut squared = Field::unset(self.mesh());
        invoke! {
            stratification(&mut squared, &self.air, &self.geometry);
            let largest = effective_slope(&squared, &self.geometry, self.implicit);
        }
        largest
    }

    /// The right-hand side of the 2×2 system, from the residuals of the four equations.
    pub fn eliminate(&self, rhs: &mut Mixed, State { flux, air }: &State) {
        invoke! {
            copy(&mut rhs.flux.side, &flux.side);
            if self.geometry.relief.is_some() {
                add_side_buoyancy(&mut rhs.flux.side, &air.theta, self, None, 1.0);
            }
            vertical_rhs(&mut rhs.flux.vertical, &flux.vertical, &air.theta, &self.air.exner, self.implicit);
            pressure_source(&mut rhs.exner, air, self);
        }
    }

    /// Fills in the increments of density and θ, from those of the fluxes.
    pub fn recover(&self, State { flux, air }: &mut State, residual: &Thermal) {
        invoke! {
            density_increment(&mut air.density, &residual.density, flux, self, self.implicit.density);
            theta_increment(&mut air.theta, &residual.theta, flux, self, self.implicit.theta);
        }
    }

    /// The system on the next coarser mesh, about the plain mean of each four columns.
    pub fn coarser(&self) -> Option<Rc<Self>> {
        let geometry = self.geometry.coarser.as_ref()?;
        let mut air = Thermal::unset(&geometry.mesh);
        invoke! {
            restrict_mean(&mut air.density, &self.air.density);
            restrict_mean(&mut air.theta, &self.air.theta);
            restrict_mean(&mut air.exner, &self.air.exner);
        }
        Some(Self::damped(geometry, air, self.implicit, self.damping.clone()))
    }
}
