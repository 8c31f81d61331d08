//! A kernel of 132 arguments, and one that takes as many as a group.

use pilaster::prelude::*;

/// Gives a macro the names a0 to m9.
macro_rules! with_names {
    ($then:ident) => {
        $then! {
            a0 a1 a2 a3 a4 a5 a6 a7 a8 a9 b0 b1 b2 b3 b4 b5 b6 b7 b8 b9 c0 c1 c2 c3 c4 c5
            c6 c7 c8 c9 d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 e0 e1 e2 e3 e4 e5 e6 e7 e8 e9 f0 f1
            f2 f3 f4 f5 f6 f7 f8 f9 g0 g1 g2 g3 g4 g5 g6 g7 g8 g9 h0 h1 h2 h3 h4 h5 h6 h7
            h8 h9 i0 i1 i2 i3 i4 i5 i6 i7 i8 i9 j0 j1 j2 j3 j4 j5 j6 j7 j8 j9 k0 k1 k2 k3
            k4 k5 k6 k7 k8 k9 l0 l1 l2 l3 l4 l5 l6 l7 l8 l9 m0 m1 m2 m3 m4 m5 m6 m7 m8 m9
        }
    };
}

macro_rules! kernels {
    ($($name:ident)*) => {
        /// Adds many fields, each times its place in the list.
        #[kernel]
        pub fn weigh(y: Write<PerColumn>, $($name: Read<PerColumn>,)* largest: Max) {
            let total = [$($name),*].iter().zip(1..).map(|(x, place)| x * f64::from(place)).sum();
            *y = total;
            largest.include(total);
        }

        /// Calls it with a list of them.
        pub fn weigh_all(y: &mut Field<PerColumn>, [$($name),*]: &[Field<PerColumn>; 130]) -> f64 {
            weigh(y, $($name),*).run()
        }

        #[derive(Fields)]
        pub struct Everything {
            $(pub $name: Field<W3>),*
        }

        impl Everything {
            pub fn new(mut field: impl FnMut() -> Field<W3>) -> Self {
                Self { $($name: field()),* }
            }
        }
    };
}
with_names!(kernels);

/// Only the members that it names are exchanged or read.
#[kernel]
pub fn first_less_last(y: Write<W3>, all: Read<Everything>) {
    for k in y.layers() {
        y[k] = all.a0[k] - all.m9[k];
    }
}
