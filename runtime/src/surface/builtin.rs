//! Meshes that need no file.

use super::{Corner, Domain, MAX_COLUMNS, Surface};
use crate::{Result, Vec3, math, require};
use rustc_hash::FxHashMap;

/// The corners of the unit square, anticlockwise.
pub(super) const SQUARE: [[usize; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];

/// For each panel of the cube, the axis and sign of its normal, of its ξ and of its η.
pub(super) const PANELS: [[(usize, i8); 3]; 6] = [
    [(0, 1), (1, 1), (2, 1)],
    [(1, 1), (0, -1), (2, 1)],
    [(2, 1), (0, -1), (1, -1)],
    [(0, -1), (2, -1), (1, -1)],
    [(1, -1), (2, -1), (0, 1)],
    [(2, -1), (1, 1), (0, 1)],
];

fn check_size(columns: Option<usize>) -> Result<()> {
    require!(columns != Some(0), "a mesh needs at least one column each way");
    require!(
        columns.is_some_and(|columns| columns <= MAX_COLUMNS),
        "the mesh has more than the limit of {MAX_COLUMNS} columns"
    );
    Ok(())
}

impl Surface {
    /// The equiangular cubed sphere `Cn` on the Earth, with n × n columns on each of six panels.
    pub fn cubed_sphere(n: usize) -> Result<Self> {
        check_size(n.checked_mul(n).and_then(|panel| panel.checked_mul(6)))?;
        // Lattice coordinates run from −n to n in steps of 2, so panels agree on their seams.
        let tangent = |step: i32| match step.unsigned_abs() as usize {
            rim if rim == n => f64::from(step.signum()),
            _ => math::tan(std::f64::consts::FRAC_PI_4 * f64::from(step) / n as f64),
        };
        let mut numbers = FxHashMap::default();
        let mut nodes = Vec::with_capacity(6 * n * n + 2);
        let mut faces = Vec::with_capacity(6 * n * n);
        for axes in PANELS {
            for (j, i) in (0..n).flat_map(|j| (0..n).map(move |i| (j, i))) {
                faces.push(SQUARE.map(|[di, dj]| {
                    let mut lattice = [0; 3];
                    for ((axis, sign), step) in axes.into_iter().zip([n, i + di, j + dj]) {
                        lattice[axis] = i32::from(sign) * (2 * step as i32 - n as i32);
                    }
                    let node = *numbers.entry(lattice).or_insert_with(|| {
                        nodes.push(Vec3(lattice.map(tangent)).unit());
                        nodes.len() as u32 - 1
                    });
                    Corner { node, shift: [0; 2] }
                }));
            }
        }
        Self::connect(Domain::EARTH, nodes, faces)
    }

    /// A rectangle of equal columns, centred on the origin, with its `size` in metres.
    /// Each direction is periodic or ends in walls. Faces are numbered with x fastest.
    pub fn plane(columns: [usize; 2], size: [f64; 2], periodic: [bool; 2]) -> Result<Self> {
        check_size(columns[0].checked_mul(columns[1]))?;
        for length in size {
            require!(
                length > 0.0 && length.is_finite(),
                "a plane's size must be positive, not {length}"
            );
        }
        let [nx, ny] = [0, 1].map(|axis| columns[axis] + usize::from(!periodic[axis]));
        let position = |axis: usize, i: usize| size[axis] * (i as f64 / columns[axis] as f64 - 0.5);
        let nodes = (0..nx * ny).map(|n| Vec3([position(0, n % nx), position(1, n / nx), 0.0]));
        let faces = (0..columns[0] * columns[1]).map(|face| {
            SQUARE.map(|[di, dj]| {
                let (i, j) = (face % columns[0] + di, face / columns[0] + dj);
                Corner {
                    node: (j % ny * nx + i % nx) as u32,
                    shift: [(i / nx) as i16, (j / ny) as i16],
                }
            })
        });
        let periods = [0, 1].map(|axis| periodic[axis].then_some(size[axis]));
        Self::connect(Domain::Plane { periods }, nodes.collect(), faces.collect())
    }
}
