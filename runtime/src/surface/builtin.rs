//! Meshes that need no file.

use super::cube::{Cube, SQUARE};
use super::{Corner, Domain, MAX_COLUMNS, Shape, Surface, Table};
use crate::{Result, Vec3, require};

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
        Ok(Self { domain: Domain::EARTH, shape: Shape::Cube(Cube::new(n)) })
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
        Table::connect(Domain::Plane { periods }, nodes.collect(), faces.collect()).map(Self::from)
    }
}
