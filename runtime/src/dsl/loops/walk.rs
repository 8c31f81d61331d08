//! The loops that the macro writes for `for k in x.layers()`.
//!
//! Where the macro can prove that no layer depends on another, it writes the body twice: for blocks
//! of eight layers, and as a closure for one layer. All copies of the kernel share that closure. Any
//! other loop is an ordinary one over [`Blocks`], whose packs hold the same value in every lane.

use crate::dsl::index::{Block, Blocks};
use crate::exec::{explain, fault};
use crate::number::machine::{opaque, with_fma};
use crate::number::pack::LANES;
use std::mem::ManuallyDrop;

/// A loop that takes eight layers at a time for as long as it may.
pub struct Walk<'a> {
    blocks: ManuallyDrop<Blocks<'a>>,
    /// Why it may not, where that is known at the start.
    obstacle: Option<&'static str>,
    inside: bool,
    /// Whether the layers that are left must go one at a time.
    stopped: bool,
}

impl<'a> Walk<'a> {
    /// Starts at the ground.
    #[inline(always)]
    pub fn new(blocks: Blocks<'a>, obstacle: Option<&'static str>) -> Self {
        let stopped = obstacle.is_some() || blocks.height.is_plain();
        Self { blocks: ManuallyDrop::new(blocks), obstacle, inside: false, stopped }
    }

    /// Starts the next block.
    #[inline(always)]
    pub fn open(&mut self) -> Option<Block<'a>> {
        if self.stopped || self.blocks.left.start >= self.blocks.left.end {
            return None;
        }
        self.inside = true;
        let mut block = self.blocks.layer(self.blocks.left.start);
        block.eight = true;
        Some(block)
    }

    /// Ends it. If it is not `done`, its layers are still to do, and the loop must stop.
    #[inline(always)]
    pub fn close(&mut self, done: bool) -> bool {
        (self.inside, self.stopped) = (false, !done);
        if done {
            // If it could count the blocks, the compiler might vectorise across them, by gathers.
            self.blocks.left.start = opaque(self.blocks.left.start + LANES);
        }
        done
    }

    /// Whether any layers are left.
    #[inline(always)]
    pub fn is_unfinished(&self) -> bool {
        self.stopped
    }

    /// Takes them one at a time, in code that any processor runs.
    #[inline(always)]
    #[track_caller]
    pub fn finish(&self, body: &mut dyn FnMut(Alone<'a>)) {
        #[cold]
        #[inline(never)]
        fn run<'a>(blocks: Blocks<'a>, body: &mut dyn FnMut(Alone<'a>)) {
            for k in blocks {
                body(Alone(k));
            }
        }
        run(left_over(Blocks::clone(&self.blocks), self.obstacle), body);
    }

    /// The same as fast as a plain loop, for a body that may well diverge. It is compiled once more.
    #[inline(always)]
    #[track_caller]
    pub fn finish_quickly(&self, body: impl FnMut(Alone<'a>)) {
        #[inline(never)]
        fn run<'a>(blocks: Blocks<'a>, mut body: impl FnMut(Alone<'a>)) {
            with_fma(
                #[inline(always)]
                move || {
                    for k in blocks {
                        body(Alone(k))
                    }
                },
            );
        }
        run(left_over(Blocks::clone(&self.blocks), self.obstacle), body);
    }
}

/// One of those layers.
pub struct Alone<'a>(Block<'a>);

impl<'a> Alone<'a> {
    /// Its index. The compiler sees that it is one layer, and drops a helper's code for eight.
    #[inline(always)]
    pub fn layer(self) -> Block<'a> {
        let Self(mut block) = self;
        (block.eight, block.journal, block.by) = (false, None, 0);
        block
    }
}

#[cold]
#[inline(never)]
#[track_caller]
fn left_over<'a>(blocks: Blocks<'a>, obstacle: Option<&'static str>) -> Blocks<'a> {
    explain::slow_loop(obstacle.unwrap_or(match blocks.height.is_plain() {
        true => "the processor has no AVX2",
        false => {
            "it needs one plain value where layers differ, as for an index or a plain function"
        }
    }));
    blocks
}

impl Drop for Walk<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.inside {
            let left = &self.blocks.left;
            fault::left_layers(left.start..left.end.min(left.start + LANES));
        }
    }
}

/// The layers of a loop that must take one at a time, for this reason.
#[inline(always)]
#[track_caller]
pub fn slowly<L>(layers: L, reason: &'static str) -> L {
    explain::slow_loop(reason);
    layers
}

/// A loop over the numbers of layers, which a panic can name.
pub struct Counted<I> {
    numbers: I,
    current: Option<usize>,
}

/// Wraps `0..x.layer_count()` and its like.
#[inline(always)]
#[track_caller]
pub fn counted<I: Iterator<Item = usize>>(numbers: I, reason: &'static str) -> Counted<I> {
    explain::slow_loop(reason);
    Counted { numbers, current: None }
}

impl<I: Iterator<Item = usize>> Iterator for Counted<I> {
    type Item = usize;
    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        self.current = self.numbers.next();
        self.current
    }
}

impl<I> Drop for Counted<I> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(layer) = self.current {
            fault::left_layers(layer..layer + 1);
        }
    }
}
