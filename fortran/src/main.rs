//! A Fortran column routine as a kernel.
//!
//!     cargo run --release -p pilaster-fortran --features compiler

use pilaster::math;
use pilaster::prelude::*;

unsafe extern "C" {
    fn adjust(layers: i32, columns: i32, theta: *mut f64, mass: *const f64, mixed: *mut i32);
}

/// Mixes unstable layers, and counts the levels that it has mixed away.
#[kernel(domain)]
fn convect(theta: ReadWrite<W3>, mass: Read<W3>, mixed: Write<PerColumn, i32>, batch: Batch) {
    let (layers, columns) = (batch.layer_count(), batch.columns());
    assert!(theta.len() == layers * columns && mass.len() == theta.len());
    // SAFETY: the arrays have the shapes that the routine declares, and it keeps no pointer.
    unsafe {
        adjust(
            layers as i32,
            columns as i32,
            theta.as_mut_ptr(),
            mass.as_ptr(),
            mixed.as_mut_ptr(),
        );
    }
}

/// θ and the cells' masses, in air that is heated from below in the tropics.
fn air(context: &Context) -> pilaster::Result<[Field<W3>; 2]> {
    let mesh = Mesh::new(context, &Surface::cubed_sphere(8)?, &Levels::uniform(20, 1e4)?)?;
    let [mut theta, mut mass] = <[Field<W3>; 2]>::zeros(&mesh);
    theta.fill(|place| {
        let heating = 20.0 * math::cos(place.latitude).powi(2) * math::exp(-place.height / 1e3);
        290.0 + 0.004 * place.height + heating
    });
    mass.fill(|place| math::exp(-place.height / 8e3));
    Ok([theta, mass])
}

fn main() -> std::process::ExitCode {
    pilaster::launch(|context| {
        let [mut theta, mass] = air(context)?;
        let mut mixed = Field::unset(theta.mesh());
        invoke! {
            let before = dot(&theta, &mass);
            convect(&mut theta, &mass, &mut mixed).in_batches(32).on_threads();
            let after = dot(&theta, &mass);
            let levels = sum(&mixed);
        }
        if context.is_root() {
            println!("{levels} levels mixed; the heat has changed by {:.1e}", after / before - 1.0);
        }
        Ok(())
    })
}

/// The adjusted θ of a layer is the greatest, over runs' bottoms, of the least mean over their tops.
#[test]
fn it_gives_the_nearest_stable_column_in_any_batches() {
    let context = Context::serial();
    context.set_threads(2).unwrap();
    context.set_schedule(context.schedule().checking(true));
    let [before, mass] = air(&context).unwrap();
    let (old, weights) = (before.gather().unwrap(), mass.gather().unwrap());
    let mean = |run: std::ops::RangeInclusive<usize>| {
        run.clone().map(|at| old[at] * weights[at]).sum::<f64>() / weights[run].iter().sum::<f64>()
    };
    let checksums = [1, 7, usize::MAX].map(|size| {
        let (mut theta, mut mixed) = (before.clone(), Field::unset(mass.mesh()));
        convect(&mut theta, &mass, &mut mixed).in_batches(size).on_threads().run();
        for (at, new) in theta.gather().unwrap().into_iter().enumerate() {
            let least = |bottom| {
                (at..at / 20 * 20 + 20).map(|top| mean(bottom..=top)).fold(f64::MAX, f64::min)
            };
            assert!((new - (at / 20 * 20..=at).map(least).fold(0.0, f64::max)).abs() < 1e-11);
        }
        assert!(min(&mixed).run() == 0.0 && max(&mixed).run() > 3.0);
        theta.checksum()
    });
    assert_eq!(checksums, [checksums[0]; 3]);
}
