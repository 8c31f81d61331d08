//! A field as a plain list, with each unknown once.

use crate::grid::{Grid, Side};
use crate::spaces::Shape;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

/// Where a column finds one of a cell's unknowns, through all layers.
#[derive(Clone, Copy)]
struct Slot {
    start: usize,
    length: usize,
    sign: f64,
    /// Whether it is on top of the cell, and so at the bottom of the next.
    top: bool,
}

/// What tells an unknown from the others at its height.
#[derive(PartialEq, Eq, Hash)]
enum Place {
    Inside { column: usize, component: usize, at: [usize; 2] },
    OnEdge { edge: Side, upright: bool, along: usize },
    OnNode(usize),
}

#[derive(Clone)]
pub struct Values {
    pub unknowns: Vec<f64>,
    slots: Rc<[Slot]>,
    dofs: usize,
    vector: bool,
}

/// For each node of a basis on the unit interval, the end that it lies at, if any.
fn nodes(basis: u8, order: usize) -> Vec<Option<usize>> {
    match basis {
        b'D' => vec![None; order + 1],
        b'C' => [vec![Some(0)], vec![None; order], vec![Some(1)]].concat(),
        _ => vec![Some(0), Some(1)],
    }
}

/// The place of a component's node `at`, and the sign that a vector has there. An edge takes its
/// directions from the first of its sides: outwards, and anticlockwise.
fn locate(
    grid: &Grid,
    column: usize,
    component: usize,
    lines: [&[Option<usize>]; 2],
    at: [usize; 2],
) -> (Place, f64) {
    let side = match [lines[0][at[0]], lines[1][at[1]]] {
        [None, None] => return (Place::Inside { column, component, at }, 1.0),
        [Some(x), Some(y)] => {
            return (Place::OnNode(grid.corners[column][[[0, 1], [3, 2]][y][x]]), 1.0);
        }
        [Some(x), None] => x,
        [None, Some(y)] => 2 + y,
    };
    let edge = grid.across[column][side].min((column, side));
    let (first, axis) = (edge == (column, side), 1 - side / 2);
    let forwards = matches!(side, 1 | 2) == first;
    let along = if forwards { at[axis] } else { lines[axis].len() - 1 - at[axis] };
    let positive = match component {
        2 => true,
        _ if component == axis => forwards,
        _ => (side % 2 == 1) == first,
    };
    (Place::OnEdge { edge, upright: component == 2, along }, if positive { 1.0 } else { -1.0 })
}

impl Values {
    pub fn zeros(grid: &Grid, shape: &Shape, layers: usize) -> Self {
        let bases = shape.components.iter().map(|bases| {
            [0, 1, 2].map(|axis| nodes(bases.as_bytes()[axis], shape.orders[axis / 2]))
        });
        let bases: Vec<_> = bases.collect();
        let (mut starts, mut slots, mut count) = (HashMap::new(), Vec::new(), 0);
        for column in 0..grid.columns() {
            for datum in 0..shape.data {
                for (component, [x, y, z]) in bases.iter().enumerate() {
                    for node in 0..x.len() * y.len() * z.len() {
                        let at = [node % x.len(), node / x.len() % y.len()];
                        let height = node / x.len() / y.len();
                        let (place, sign) = locate(grid, column, component, [x, y], at);
                        let top = z[height] == Some(1);
                        let levels = usize::from(z[height].is_some());
                        let length = if shape.layered { layers + levels } else { 1 };
                        let key = (place, datum, if top { 0 } else { height });
                        let start = *starts.entry(key).or_insert(count);
                        count = count.max(start + length);
                        let sign = if shape.vector { sign } else { 1.0 };
                        slots.push(Slot { start, length, sign, top });
                    }
                }
            }
        }
        let dofs = slots.len() / grid.columns();
        Self { unknowns: vec![0.0; count], slots: slots.into(), dofs, vector: shape.vector }
    }

    /// A cell's unknowns, one datum after another.
    pub fn dofs(&self) -> Range<usize> {
        0..self.dofs
    }

    /// What turns a face's value along its axis into its value outwards.
    pub fn outward(&self, face: usize) -> f64 {
        if self.vector && face.is_multiple_of(2) { -1.0 } else { 1.0 }
    }

    fn find(&self, column: usize, dof: usize, k: i32) -> Option<(usize, f64)> {
        let slot = self.slots[column * self.dofs + dof];
        let index = usize::try_from(k + i32::from(slot.top)).ok()?;
        (index < slot.length).then_some((slot.start + index, slot.sign))
    }

    /// Zero below the ground and above the lid.
    pub fn at(&self, column: usize, dof: usize, k: i32) -> f64 {
        self.find(column, dof, k).map_or(0.0, |(index, sign)| sign * self.unknowns[index])
    }

    pub fn put(&mut self, column: usize, dof: usize, k: i32, value: f64) {
        let (index, sign) = self.find(column, dof, k).expect("twins write inside the column");
        self.unknowns[index] = sign * value;
    }

    pub fn add(&mut self, column: usize, dof: usize, k: i32, value: f64) {
        self.put(column, dof, k, self.at(column, dof, k) + value);
    }

    /// The values in the order of `Field::gather`.
    pub fn list(&self) -> Vec<f64> {
        let mut list = Vec::new();
        for slot in self.slots.iter().filter(|slot| !slot.top) {
            list.extend(self.unknowns[slot.start..][..slot.length].iter().map(|x| slot.sign * x));
        }
        list
    }

    /// Says where an entry of that list is.
    pub fn describe(&self, mut entry: usize) -> String {
        for (index, slot) in self.slots.iter().enumerate().filter(|(_, slot)| !slot.top) {
            if entry < slot.length {
                return format!(
                    "column {}, dof {}, k = {entry}",
                    index / self.dofs,
                    index % self.dofs
                );
            }
            entry -= slot.length;
        }
        "past the end".into()
    }
}
