//! Running a trial's steps on plain lists, with no ranks, threads, halos or schedule.

use crate::grid::{Grid, Side};
use crate::trial::{Call, Machine, Name, profile};
use crate::values::Values;
use pilaster::Schedule;
use std::collections::HashMap;

/// What a twin knows besides its fields.
pub struct Scene<'a> {
    pub grid: &'a Grid,
    pub layers: i32,
    pub a: f64,
    pub by: i32,
}

impl Scene<'_> {
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.grid.order.iter().copied()
    }

    pub fn cells(&self) -> impl Iterator<Item = (usize, i32)> {
        self.columns().flat_map(|column| (0..self.layers).map(move |k| (column, k)))
    }

    pub fn levels(&self) -> impl Iterator<Item = (usize, i32)> {
        self.columns().flat_map(|column| (0..=self.layers).map(move |k| (column, k)))
    }

    pub fn side_faces(&self) -> impl Iterator<Item = ([Side; 2], i32)> {
        self.grid.edges.iter().flat_map(|&edge| (0..self.layers).map(move |k| (edge, k)))
    }

    pub fn has_layer(&self, k: i32) -> bool {
        (0..self.layers).contains(&k)
    }

    pub fn profile(&self, k: i32) -> f64 {
        if self.has_layer(k) { profile(k as usize) } else { 0.0 }
    }
}

pub struct Evaluator<'a> {
    grids: &'a [Grid],
    layers: usize,
    fields: HashMap<Name, Values>,
}

impl<'a> Evaluator<'a> {
    pub fn new(grids: &'a [Grid], layers: usize) -> Self {
        Self { grids, layers, fields: HashMap::new() }
    }

    fn call(&mut self, call: &Call) -> Vec<f64> {
        let (grid, layers) = (&self.grids[call.level], self.layers as i32);
        let mut fields: Vec<_> =
            call.fields.iter().map(|name| self.fields.remove(name).unwrap()).collect();
        let totals =
            (call.kernel.twin)(&Scene { grid, layers, a: call.a, by: call.by }, &mut fields);
        self.fields.extend(call.fields.iter().copied().zip(fields));
        totals
    }
}

impl Machine for Evaluator<'_> {
    fn reschedule(&mut self, _: Schedule) {}

    fn fill(&mut self, name: Name, values: &Values) {
        self.fields.insert(name, values.clone());
    }

    fn renew(&mut self, name: Name, _: bool) {
        self.fields.get_mut(&name).unwrap().unknowns.fill(0.0);
    }

    fn duplicate(&mut self, to: Name, from: Name) {
        self.fields.insert(to, self.fields[&from].clone());
    }

    fn invoke(&mut self, calls: &[Call]) -> Vec<f64> {
        calls.iter().flat_map(|call| self.call(call)).collect()
    }

    fn observe(&mut self, name: Name, _: bool) -> Vec<f64> {
        self.fields[&name].list()
    }
}
