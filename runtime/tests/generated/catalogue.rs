//! Every kernel that a trial can call: its fields, the real thing, and its twin.

use crate::evaluator::Scene;
use crate::pending::Pending;
use crate::real::Given;
use crate::spaces::{Known, Shape};
use crate::values::Values;
use crate::{kernels, naive};
use pilaster::prelude::*;
use pilaster::space::Unshared;
use std::sync::LazyLock;

#[derive(Clone, Copy, PartialEq)]
pub enum Over {
    Columns,
    Edges,
    Unknowns,
}

/// What a kernel does with a field.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// Sets every value.
    Writes,
    /// Declares `Write`, and sets only some values. That has a meaning for an unset field alone.
    WritesPart,
    /// `ReadWrite`, `Inc` or `ReadInc`.
    Changes,
    /// Reads out to this many columns away.
    Reads(usize),
    ReadsChildren,
    ReadsParent,
}

use Over::*;
use Use::*;

pub struct Kernel {
    pub name: &'static str,
    pub over: Over,
    pub fields: Vec<(Use, &'static Shape)>,
    pub bind: fn(&mut Given) -> Pending,
    pub twin: fn(&Scene, &mut [Values]) -> Vec<f64>,
}

impl Kernel {
    pub fn has(&self, wanted: Use) -> bool {
        self.fields.iter().any(|field| field.0 == wanted)
    }

    /// Whether a call that asks for this depth keeps within a halo, by the manual's rule.
    pub fn fits(&self, depth: usize, halo: usize) -> bool {
        let shares = |&(how, shape): &(Use, &Shape)| {
            self.over == Columns
                && matches!(how, Writes | WritesPart | Changes)
                && shape.is_shared()
        };
        let depth = depth.max(self.fields.iter().any(shares).into());
        self.fields.iter().all(|field| match field.0 {
            Reads(reach) if reach > 0 => depth + reach <= halo,
            ReadsChildren => 2 * depth <= halo,
            _ => depth + usize::from(self.over == Edges) <= halo,
        })
    }
}

/// A list of kernels, each as `over [its fields] the call => its twin;`, where `$g` is the [`Given`].
macro_rules! entries {
    ($g:ident; $($over:ident [$($how:expr, $space:ty $(| $number:ty)?);*] $call:expr => $twin:expr;)*) => {
        vec![$(Kernel {
            name: stringify!($twin).split("::").nth(1).expect("a twin is named with its module"),
            over: $over,
            fields: vec![$(($how, <$space as Known<$($number)?>>::SHAPE)),*],
            bind: |$g| $call,
            twin: $twin,
        }),*]
    };
}

/// Calls a kernel with the arguments in order, where `_` is the next field.
macro_rules! call {
    ($g:ident, $kernel:expr, $($argument:tt)*) => {{
        let call = $kernel($(call!(@argument $g $argument)),*);
        $g.pend(call)
    }};
    (@argument $g:ident _) => { $g.field() };
    (@argument $g:ident a) => { $g.a };
    (@argument $g:ident by) => { $g.by };
    (@argument $g:ident profile) => { $g.profile };
    (@argument $g:ident $other:expr) => { $other };
}

fn pointwise<S: Known>() -> Vec<Kernel> {
    entries! { g;
        Unknowns [Writes, S] call!(g, set::<S, f64, Field<S>>, _ 0.0) => naive::clear;
        Unknowns [Writes, S; Reads(0), S] call!(g, copy::<S, f64, Field<S>, Field<S>>, _ _) => naive::copy;
        Unknowns [Changes, S; Reads(0), S] call!(g, kernels::mix::<S, Field<S>, Field<S>>, _ _ a) => naive::mix;
        Unknowns [Changes, S; Reads(0), S] call!(g, kernels::accumulate::<S, Field<S>, Field<S>>, _ _ a) => naive::accumulate;
        Unknowns [Reads(0), S] call!(g, kernels::measure::<S, Field<S>>, _) => naive::measure;
    }
}

/// Every kind of argument, with stencils of the extents `C` and `R`.
fn layered<S: Known + Space, const C: usize, const R: usize>() -> Vec<Kernel> {
    let own = entries! { g;
        Columns [Writes, W3; Reads(0), S] call!(g, kernels::read::<S>, _ _ a by) => naive::read;
        Columns [Writes, S; Reads(0), W3] call!(g, kernels::write::<S>, _ _ a) => naive::write;
        Columns [Changes, S; Reads(0), W3] call!(g, kernels::inc::<S>, _ _ a) => naive::inc;
        Columns [Changes, S] call!(g, kernels::read_inc::<S>, _ a by) => naive::read_inc;
        Edges [Writes, W2H; Reads(1), S] call!(g, kernels::both::<S>, _ _ a by) => naive::both;
    };
    [own, distant::<W3, S, C, R>(), pointwise::<S>()].into_iter().flatten().collect()
}

/// From `S` on other columns into `Y`.
fn distant<Y: Known + Space, S: Known + Space, const C: usize, const R: usize>() -> Vec<Kernel> {
    entries! { g;
        Columns [Writes, Y; Reads(C), S] call!(g, kernels::cross::<Y, S, C>, _ _ a by) => naive::cross::<C>;
        Columns [Changes, Y; Reads(R), S] call!(g, kernels::region::<Y, S, R>, _ _ a by) => naive::region::<R>;
        Columns [Changes, Y; ReadsChildren, S] call!(g, kernels::children::<Y, S>, _ _ a by) => naive::children;
        Columns [Writes, Y; ReadsParent, S] call!(g, kernels::parent::<Y, S>, _ _ a by) => naive::parent;
    }
}

fn unshared<S: Known + Unshared>() -> Vec<Kernel> {
    entries! { g;
        Columns [Changes, S; Reads(0), W3] call!(g, kernels::read_write::<S>, _ _ a) => naive::read_write;
    }
}

fn multi<S: Space>() -> Vec<Kernel>
where
    Multi<S, 2>: Known,
{
    entries! { g;
        Columns [Writes, Multi<S, 2>; Reads(0), W3] call!(g, kernels::multi_write::<S>, _ _ a) => naive::write;
        Columns [Changes, Multi<S, 2>; Reads(0), W3] call!(g, kernels::multi_inc::<S>, _ _ a) => naive::inc;
        Columns [Writes, W3; Reads(1), Multi<S, 2>] call!(g, kernels::multi_cross::<S>, _ _ a by) => naive::cross::<1>;
    }
}

fn narrow<T: Number>() -> Vec<Kernel>
where
    W3: Known<T>,
{
    entries! { g;
        Unknowns [Writes, W3 | T; Reads(0), W3 | f64] call!(g, convert::<W3, T, f64, Field<W3, T>, Field<W3>>, _ _) => naive::copy;
        Columns [Writes, W3 | f64; Reads(1), W3 | T] call!(g, kernels::narrow::<T>, _ _ by) => naive::narrow;
    }
}

fn particular() -> Vec<Kernel> {
    entries! { g;
        Columns [WritesPart, Wtheta; Reads(0), W3] call!(g, kernels::write_one_dof::<Wtheta>, _ _ a) => naive::write_one_dof;
        Columns [WritesPart, W2<1>; Reads(0), W3] call!(g, kernels::write_one_dof::<W2<1>>, _ _ a) => naive::write_one_dof;
        Columns [Changes, Multi<Wtheta, 2>] call!(g, kernels::multi_swap, _ a) => naive::multi_swap;
        Columns [Writes, W2; Reads(0), W3] call!(g, kernels::faces, _ _ a) => naive::faces;
        Columns [Changes, W3; Reads(0), W2] call!(g, kernels::divergence, _ _) => naive::divergence;
        Columns [Writes, Wtheta; Reads(0), Wtheta; Reads(0), W3] call!(g, kernels::upwind, _ _ _) => naive::upwind;
        Columns [Changes, W3; Reads(0), W3] call!(g, kernels::blend, _ _ profile a) => naive::blend;
        Columns [Writes, W3; Reads(0), W3; Reads(1), W3] call!(g, kernels::slant, _ _ _ profile) => naive::slant;
        Columns [Writes, W3; Reads(0), W3] call!(g, kernels::running_sum, _ _ a) => naive::running_sum;
        Columns [Changes, Wtheta] call!(g, kernels::previous, _ a) => naive::previous;
        Columns [Changes, Wtheta; Reads(0), W3] call!(g, kernels::overburden, _ _ profile) => naive::overburden;
        Columns [Changes, W2H; Reads(0), W2H] call!(g, kernels::two_sweeps, _ _ profile a) => naive::two_sweeps;
        Columns [Changes, Wtheta; Reads(1), W3] call!(g, kernels::descend, _ _) => naive::descend;
        Columns [Changes, W3] call!(g, kernels::scratch, _ a by) => naive::scratch;
        Edges [Changes, TraceH; Reads(0), W2H] call!(g, kernels::edge_update, _ _) => naive::edge_update;
        Edges [Changes, W2H; Reads(0), TraceH] call!(g, kernels::edge_inc, _ _ profile) => naive::edge_inc;
        Edges [Changes, W2H] call!(g, kernels::edge_read_inc, _ a by) => naive::edge_read_inc;
    }
}

fn arrays() -> Vec<Kernel> {
    entries! { g;
        Columns [Writes, W3; Reads(1), W3; Reads(1), W3] {
            let y = g.field();
            g.pair(|g, x| call!(g, kernels::pair_cross, y x))
        } => naive::pair_cross;
        Columns [Changes, W2H; Changes, W2H; Reads(0), W3] g.pair(|g, y| call!(g, kernels::pair_inc, y _)) => naive::pair_inc;
        Unknowns [Reads(0), W2; Reads(0), W2] g.pair::<W2>(|g, x| call!(g, kernels::measure, x)) => naive::measure;
    }
}

fn single_layer() -> Vec<Kernel> {
    entries! { g;
        Columns [Writes, PerColumn; Reads(0), W3] call!(g, kernels::column_write, _ _) => naive::column_write;
        Columns [Changes, PerColumn; Reads(0), PerEdge] call!(g, kernels::column_inc, _ _ a) => naive::column_inc;
        Columns [Changes, PerColumn; Reads(1), PerColumn; Reads(1), PerEdge] call!(g, kernels::column_stencils, _ _ _) => naive::column_stencils;
        Columns [Changes, W2H; Changes, PerColumn; Reads(0), PerColumn] call!(g, kernels::column_spread, _ _ _ a) => naive::column_spread;
        Columns [Writes, PerColumn; ReadsChildren, PerColumn; ReadsChildren, PerEdge] call!(g, kernels::column_children, _ _ _) => naive::column_children;
        Columns [Writes, W3; ReadsParent, PerColumn; ReadsParent, PerEdge] call!(g, kernels::column_parent, _ _ _) => naive::column_parent;
        Edges [Writes, PerEdge; Reads(1), PerColumn] call!(g, kernels::per_edge_write, _ _ a) => naive::per_edge_write;
        Edges [Changes, PerEdge; Changes, PerEdge; Reads(0), PerEdge] call!(g, kernels::per_edge_update, _ _ _ a) => naive::per_edge_update;
    }
}

/// Each kernel is compiled several times over, so the spaces take turns at the stencils' extents.
pub static CATALOGUE: LazyLock<Vec<Kernel>> = LazyLock::new(|| {
    let lists = [
        layered::<W0, 2, 1>(),
        layered::<W1, 1, 2>(),
        layered::<W1<1, 0>, 1, 1>(),
        layered::<W2, 2, 1>(),
        layered::<W2<1>, 1, 1>(),
        layered::<W2H, 1, 2>(),
        layered::<W3, 1, 2>(),
        layered::<Wtheta, 3, 1>(),
        layered::<Trace, 1, 1>(),
        distant::<W2H, W3, 2, 1>(),
        distant::<W0, W2H, 1, 1>(),
        unshared::<Wtheta>(),
        unshared::<Wtheta<0, 2>>(),
        multi::<Wtheta>(),
        multi::<W2>(),
        narrow::<f32>(),
        narrow::<i32>(),
        pointwise::<Wtheta<0, 2>>(),
        pointwise::<Multi<Wtheta, 2>>(),
        pointwise::<Multi<W2, 2>>(),
        pointwise::<TraceH>(),
        pointwise::<PerColumn>(),
        pointwise::<PerEdge>(),
        particular(),
        arrays(),
        single_layer(),
    ];
    lists.into_iter().flatten().collect()
});
