//! A kernel's arguments, as fields.

use crate::lists::{Grid, Inputs, Outputs};
use pilaster::Holds;
use pilaster::prelude::*;

/// They have the names of `draw/arguments.rs`.
#[allow(dead_code, reason = "a few bodies do not read them all")]
pub struct Fields<T: Real> {
    pub y: Field<W3, T>,
    pub t: Field<Wtheta, T>,
    pub z: Field<W3, T>,
    pub d: Field<W3, T>,
    pub u: Field<W2, T>,
    pub o: Field<PerColumn, T>,
    pub x: Field<W3, T>,
    pub p: Field<W3, T>,
    pub w: Field<W2, T>,
    pub c: Field<W3, T>,
    pub h: Profile<T>,
    pub total: f64,
    pub peak: f64,
    pub least: f64,
    pub a: T,
}

fn field<S: Holds<T>, T: Real>(mesh: &Mesh, list: &[T]) -> Field<S, T> {
    let mut field = Field::zeros(mesh);
    field.scatter(list).unwrap();
    field
}

pub fn mesh(grid: Grid) -> Mesh {
    let surface = Surface::plane(grid.columns, [1.0; 2], grid.periodic).unwrap();
    Mesh::new(&Context::serial(), &surface, &Levels::uniform(grid.layers, 1.0).unwrap()).unwrap()
}

impl<T: Real> Fields<T> {
    pub fn new(mesh: &Mesh, given: &Inputs<T>, start: &Outputs<T>) -> Self {
        let [total, peak, least] = start.reductions;
        Self {
            y: field(mesh, &start.y),
            t: field(mesh, &start.t),
            z: field(mesh, &start.z),
            d: field(mesh, &start.d),
            u: field(mesh, &start.u),
            o: field(mesh, &start.o),
            x: field(mesh, &given.x),
            p: field(mesh, &given.p),
            w: field(mesh, &given.w),
            c: field(mesh, &given.c),
            h: Profile::of_levels(mesh, |_, k| given.h[k]),
            total,
            peak,
            least,
            a: given.a,
        }
    }

    pub fn outputs(&self) -> Outputs<T> {
        Outputs {
            y: self.y.gather().unwrap(),
            t: self.t.gather().unwrap(),
            z: self.z.gather().unwrap(),
            d: self.d.gather().unwrap(),
            u: self.u.gather().unwrap(),
            o: self.o.gather().unwrap(),
            reductions: [self.total, self.peak, self.least],
        }
    }
}
