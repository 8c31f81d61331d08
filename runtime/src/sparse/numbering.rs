//! One number for each unknown of a vector, on one rank.

use crate::field::storage::Storage;
use crate::space::element::{CELLS, EDGES, NODES};
use crate::{Face, Mesh, Vector};
use std::ops::Range;

/// One strip of a field, on every entity of a kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Strip {
    field: usize,
    datum: usize,
    pub kind: usize,
    pub entities: usize,
    pub length: usize,
    /// Bytes into an entity.
    offset: usize,
    first: usize,
}

impl Strip {
    /// The numbers of its unknowns on an entity.
    pub fn on(&self, entity: usize) -> Range<usize> {
        self.first + entity * self.length..self.first + (entity + 1) * self.length
    }
}

/// Where a row's unknown is. Above the lowest order, several have one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unknown {
    /// Which of the vector's fields it belongs to.
    pub field: usize,
    /// Which of that field's data, if it has several.
    pub datum: usize,
    /// A column that has it, by its number in the [`Surface`](crate::Surface).
    pub column: usize,
    /// That column's side, if it lies on one. A flux counts outwards there.
    pub side: Option<Face>,
    /// That column's corner, if it lies on one.
    pub corner: Option<usize>,
    /// Its layer or level.
    pub k: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Numbering {
    mesh: Mesh,
    pub strips: Vec<Strip>,
}

fn members(vector: &impl Vector) -> Vec<&Storage> {
    let mut members = Vec::new();
    vector.members(&mut |member| members.push(&**member));
    members
}

impl Numbering {
    pub fn new(vector: &impl Vector) -> Self {
        let (mut strips, mut first) = (Vec::new(), 0);
        for (field, Storage { mesh, layout, .. }) in members(vector).into_iter().enumerate() {
            for kind in [CELLS, EDGES, NODES] {
                let entities = mesh.topology().count(kind, mesh.topology().whole());
                for strip in 0..layout.strips(kind) {
                    let (length, offset) =
                        (layout.length(kind, strip), strip * layout.stride * layout.size);
                    let datum = strip / layout.strips.all[kind];
                    strips.push(Strip { field, datum, kind, entities, length, offset, first });
                    first += entities * length;
                }
            }
        }
        Self { mesh: vector.mesh().clone(), strips }
    }

    pub fn count(&self) -> usize {
        self.fields().last().map_or(0, |field| field.end)
    }

    /// The numbers of each field's unknowns.
    pub fn fields(&self) -> impl Iterator<Item = Range<usize>> {
        self.strips.chunk_by(|a, b| a.field == b.field).map(|strips| {
            let last = strips[strips.len() - 1];
            strips[0].first..last.on(last.entities).start
        })
    }

    /// Which unknown has this number.
    pub fn unknown(&self, number: usize) -> Unknown {
        let at = self.strips.partition_point(|strip| strip.first <= number) - 1;
        let (strip, mesh) = (self.strips[at], self.mesh.topology());
        let (entity, k) =
            ((number - strip.first) / strip.length, (number - strip.first) % strip.length);
        let column = mesh.homes[strip.kind].partition_point(|&first| first as usize <= entity) - 1;
        let side = |side: &Face| mesh.sides[column][*side as usize] as usize / 2 == entity;
        let is_behind = |side: &Face| mesh.sides[column][*side as usize].is_multiple_of(2);
        let sides = Face::SIDES.into_iter().filter(|_| strip.kind == EDGES).filter(side);
        Unknown {
            field: strip.field,
            datum: strip.datum,
            column: mesh.original[column] as usize,
            side: sides.max_by_key(is_behind),
            corner: mesh.corners[column]
                .iter()
                .position(|&it| strip.kind == NODES && it as usize == entity),
            k,
        }
    }

    pub fn read(&self, vector: &impl Vector<Number = f64>, to: &mut [f64]) {
        let members = members(vector);
        for strip in &self.strips {
            for entity in 0..strip.entities {
                let bytes = bytemuck::cast_slice_mut(&mut to[strip.on(entity)]);
                members[strip.field].read(strip.kind, entity, strip.offset, bytes);
            }
        }
    }

    pub fn write(&self, vector: &mut impl Vector<Number = f64>, from: &[f64]) {
        let members = members(vector);
        for strip in &self.strips {
            for entity in 0..strip.entities {
                let bytes = bytemuck::cast_slice(&from[strip.on(entity)]);
                members[strip.field].write(strip.kind, entity, strip.offset, bytes);
            }
        }
    }
}
