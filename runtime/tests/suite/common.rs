//! What the tests share.

use pilaster::Holds;
use pilaster::prelude::*;

pub fn mesh_on(context: &Context, surface: &Surface, layers: usize) -> Mesh {
    Mesh::builder()
        .halo_depth(4)
        .build(context, surface, &Levels::uniform(layers, 1.0).unwrap())
        .unwrap()
}

pub fn mesh(surface: &Surface, layers: usize) -> Mesh {
    mesh_on(&Context::serial(), surface, layers)
}

/// A plane of unit squares.
pub fn plane(columns: [usize; 2], periodic: [bool; 2]) -> Surface {
    Surface::plane(columns, columns.map(|n| n as f64), periodic).unwrap()
}

pub fn sphere(n: usize) -> Surface {
    Surface::cubed_sphere(n).unwrap().with_radius(1.0).unwrap()
}

/// The same mesh with its faces shuffled, turned and mirrored, and no two sharing a node number.
pub fn scrambled(surface: &Surface, seed: u64) -> Surface {
    let mut random = fastrand::Rng::with_seed(seed);
    let nodes = (0..surface.columns()).flat_map(|face| surface.chart(face).corners()).collect();
    let mut faces: Vec<[usize; 4]> =
        (0..surface.columns()).map(|face| [0, 1, 2, 3].map(|corner| 4 * face + corner)).collect();
    random.shuffle(&mut faces);
    for face in &mut faces {
        face.rotate_left(random.usize(0..4));
        if random.bool() {
            face.reverse();
        }
    }
    Surface::new(surface.domain(), nodes, &faces).unwrap()
}

/// Seeded values in (−1, 1), the same on any ranks.
pub fn noise<S: Holds<T>, T: Number>(mesh: &Mesh, seed: u64) -> Field<S, T> {
    let (mut field, mut random) = (Field::zeros(mesh), fastrand::Rng::with_seed(seed));
    let values: Vec<T> = (0..mesh.columns() * field.values_per_column())
        .map(|_| T::of(2.0 * random.f64() - 1.0))
        .collect();
    field.scatter(&values).unwrap();
    field
}

/// The message with which some work panics.
pub fn panic_message(work: impl FnOnce()) -> String {
    let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        .expect_err("it should have panicked");
    payload
        .downcast_ref::<String>()
        .cloned()
        .or(payload.downcast_ref::<&str>().map(|text| text.to_string()))
        .unwrap()
}
