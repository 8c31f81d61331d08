//! Letting `invoke!` name the arguments of a function that stands for a kernel.

use pilaster::__private::{Loop, Named};
use pilaster::Launch;
use std::marker::PhantomData;

/// The number by which `invoke!` knows a name: its FNV-1a hash.
pub const fn hash(name: &str) -> u64 {
    let (mut hash, mut rest) = (0xcbf2_9ce4_8422_2325, name.as_bytes());
    while let [byte, others @ ..] = rest {
        hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01b3);
        rest = others;
    }
    hash
}

/// A kernel's call, under the names `N` of that function's arguments.
pub struct Renamed<L, N>(L, PhantomData<N>);

impl<L, N> Renamed<L, N> {
    pub fn new(call: L) -> Self {
        Self(call, PhantomData)
    }
}

impl<L, N> Named for Renamed<L, N> {
    type Names = N;
}

impl<L: Launch, N> Launch for Renamed<L, N> {
    type Output = L::Output;

    fn into_halo(self, depth: usize) -> Self {
        Self::new(self.0.into_halo(depth))
    }

    fn halo_only(self, depth: usize) -> Self {
        Self::new(self.0.halo_only(depth))
    }

    fn as_loop(&self) -> &dyn Loop {
        self.0.as_loop()
    }

    fn output(self) -> L::Output {
        self.0.output()
    }
}
