//! Drawn kernel bodies, each against a twin: the same text as plain Rust, one column and one layer
//! after another. `scripts/generated --bodies` runs many, or repeats one from its seed.

mod apart;
mod fields;
mod lists;
#[allow(dead_code, reason = "a few bodies do not use every word")]
mod plain;
#[allow(warnings, clippy::all, reason = "nobody would write them so")]
mod drawn {
    include!(concat!(env!("OUT_DIR"), "/drawn/all.rs"));
}

use fields::Fields;
use lists::{Column, Grid, Outputs};
use pilaster::Real;
use plain::Scalar;

const LAYERS: [usize; 8] = [1, 2, 7, 8, 9, 15, 16, 17];
const COLUMNS: [[usize; 2]; 6] = [[1, 1], [3, 1], [4, 2], [3, 3], [1, 11], [7, 3]];

/// Each result by name, and whether the sign of a zero in it has a meaning.
fn named<T: Scalar>(outputs: Outputs<T>) -> [(&'static str, Vec<f64>, bool); 7] {
    let Outputs { y, t, z, d, u, o, reductions } = outputs;
    let wide = |list: Vec<T>| Vec::from_iter(list.into_iter().map(T::to_f64));
    [
        ("y", wide(y), true),
        ("t", wide(t), true),
        ("z", wide(z), true),
        ("d", wide(d), true),
        ("o", wide(o), true),
        ("u", wide(u), false),
        ("[total, peak, least]", reductions.into(), false),
    ]
}

fn compare<T: Real + Scalar>(seed: u64, kernel: fn(&mut Fields<T>), twin: fn(&mut Column<T>)) {
    let mut random = fastrand::Rng::with_seed(seed);
    for layers in LAYERS {
        let columns = random.choice(COLUMNS).unwrap();
        let grid = Grid { columns, periodic: [random.bool(), random.bool()], layers };
        let mesh = fields::mesh(grid);
        for checking in [false, true] {
            let (given, mut outputs) = lists::draw(grid, &mut random);
            let mut fields = Fields::new(&mesh, &given, &outputs);
            lists::run(grid, &given, &mut outputs, twin);
            let expected = named(outputs);
            // The checking mode refuses a NaN.
            let checking = checking && !expected.iter().flat_map(|it| &it.1).any(|it| it.is_nan());
            mesh.context().set_schedule(mesh.context().schedule().checking(checking));
            kernel(&mut fields);
            for ((name, ours, signed), (_, plain, _)) in
                named(fields.outputs()).iter().zip(&expected)
            {
                for (i, (ours, plain)) in ours.iter().zip(plain).enumerate() {
                    let same =
                        if *signed { ours.to_bits() == plain.to_bits() } else { ours == plain };
                    assert!(
                        same || ours.is_nan() && plain.is_nan(),
                        "{name}, entry {i}, is {ours:?}, and the twin's is {plain:?}, \
                         in {} on {grid:?} with checking {checking}",
                        std::any::type_name::<T>(),
                    );
                }
            }
        }
    }
}

/// The test of one body.
fn test<T: Real + Scalar>(
    seed: u64,
    text: &str,
    kernel: fn(&mut Fields<T>),
    twin: fn(&mut Column<T>),
) {
    if let Err(report) = apart::run(move || compare(seed, kernel, twin)) {
        panic!(
            "{report}\nSeed {seed}, which `scripts/generated --bodies 1 {seed}` repeats:\n\n{text}"
        );
    }
}
