//! Tracers whose count is read at run time, beside a count that is fixed in the type, at C48.

use pilaster::bench::Triad;
use pilaster::prelude::*;
use pilaster_benches::ratios;
use std::hint::black_box;

const COUNT: usize = 40;

macro_rules! kernels {
    ($module:ident, $space:ty, |$x:ident| $count:expr) => {
        mod $module {
            use super::*;

            #[kernel]
            pub fn decay($x: ReadWrite<$space>, kept: &[f64]) {
                for i in 0..$count {
                    for k in $x.layers() {
                        $x[i][k] *= kept[i];
                    }
                }
            }

            #[kernel]
            pub fn advect($x: Write<$space>, old: Cross<$space>, wind: Read<W2H>) {
                for i in 0..$count {
                    for k in $x.layers() {
                        let mut value = old[i][k];
                        for side in Face::SIDES {
                            value -= wind[side][k]
                                * select(wind[side][k].gt(0.0), old[i][k], old[side][i][k]);
                        }
                        $x[i][k] = value;
                    }
                }
            }
        }
    };
}
kernels!(fixed, Multi<W3, COUNT>, |x| COUNT);
kernels!(counted, Many<W3>, |x| x.count());

fn main() -> pilaster::Result<()> {
    let context = Context::serial();
    let mesh = Mesh::new(&context, &Surface::cubed_sphere(48)?, &Levels::uniform(30, 1e4)?)?;
    let (count, mut wind, kept) = (black_box(COUNT), Field::unset(&mesh), [1.0; COUNT]);
    let mut many = [Field::with_count(&mesh, count)?, Field::with_count(&mesh, count)?];
    let (mut multi, mut triad) =
        (<[Field<_>; 2]>::zeros(&mesh), Triad::with_length(&context, 1 << 22));
    invoke! {
        randomise(&mut wind, 1);
        set(&mut many, 1.0);
        set(&mut multi, 1.0);
    }
    for kind in ["pointwise", "upwind stencil"] {
        let times = ratios(&mut triad, 2, |variant| match (kind, variant, &mut multi, &mut many) {
            ("pointwise", 0, [x, _], _) => fixed::decay(x, &kept).run(),
            ("pointwise", _, _, [x, _]) => counted::decay(x, &kept).run(),
            (_, 0, [x, old], _) => fixed::advect(x, old, &wind).run(),
            (_, _, _, [x, old]) => counted::advect(x, old, &wind).run(),
        });
        println!(
            "{kind}: {count} tracers take {:.2} times as long with their count read at run time",
            times[1]
        );
    }
    Ok(())
}
