//! Asking a mesh on one rank for what is its own choice: orders, banks and coarse columns.

use pilaster::prelude::*;

/// The columns within two steps, and room for a count.
const REGION: usize = 26;

/// The answers for one mesh of a hierarchy, column by column.
pub struct Survey {
    pub corners: Vec<[Vec3; 4]>,
    /// Whether the column is behind each of its sides.
    pub behind: Vec<[bool; 4]>,
    /// The columns within two steps, in order.
    pub regions: Vec<Vec<usize>>,
    /// The columns that write its edges and nodes last.
    pub winners: Vec<Vec<usize>>,
    /// Its children in order, unless this is the finest mesh.
    pub children: Vec<Vec<usize>>,
}

#[kernel]
fn look_around(
    corners: Write<PerColumn, [[f64; 3]; 4]>,
    banks: Write<PerColumn, [u32; 4]>,
    region: Write<PerColumn, [u32; REGION]>,
    winners: Write<W0<1, 0>>,
    numbers: Region<PerColumn, u32, 2>,
    column: Column,
) {
    *corners = column.chart().corners().map(|corner| corner.0);
    *banks = Face::SIDES.map(|side| column.bank(side) as u32);
    let mut row = [numbers.count() as u32; REGION];
    for i in 0..numbers.count() {
        row[i + 1] = numbers[i];
    }
    *region = row;
    for dof in winners.dofs() {
        winners[dof][0] = column.number() as f64;
    }
}

#[kernel]
fn look_down(children: Write<PerColumn, [u32; 4]>, numbers: Children<PerColumn, u32>) {
    *children = numbers;
}

fn numbered(mesh: &Mesh) -> Field<PerColumn, u32> {
    let mut numbers = Field::zeros(mesh);
    numbers.scatter(&Vec::from_iter(0..mesh.columns() as u32)).unwrap();
    numbers
}

fn indices(numbers: &[u32]) -> Vec<usize> {
    numbers.iter().map(|&number| number as usize).collect()
}

/// Every mesh of the hierarchy, finest first.
pub fn survey(surface: &Surface, meshes: usize) -> Vec<Survey> {
    let builder = Mesh::builder().halo_depth(3).multigrid_levels(meshes);
    let finest =
        builder.build(&Context::serial(), surface, &Levels::uniform(1, 1.0).unwrap()).unwrap();
    let mut finer = None;
    let each = finest.hierarchy().map(|mesh| {
        let (mut corners, mut banks) = (Field::zeros(mesh), Field::zeros(mesh));
        let (mut region, mut winners) = (Field::zeros(mesh), Field::zeros(mesh));
        look_around(&mut corners, &mut banks, &mut region, &mut winners, &numbered(mesh)).run();
        let children = finer.replace(mesh).map_or(vec![], |finer| {
            let mut children = Field::zeros(mesh);
            look_down(&mut children, &numbered(finer)).run();
            children.gather().unwrap()
        });
        let (regions, last) = (region.gather().unwrap(), winners.gather().unwrap());
        Survey {
            corners: corners.gather().unwrap().iter().map(|all| all.map(Vec3)).collect(),
            behind: banks.gather().unwrap().iter().map(|all| all.map(|bank| bank == 0)).collect(),
            regions: regions.iter().map(|row| indices(&row[1..=row[0] as usize])).collect(),
            winners: (last.chunks(winners.values_per_column()))
                .map(|row| row.iter().map(|&column| column as usize).collect())
                .collect(),
            children: children.iter().map(|row| indices(row)).collect(),
        }
    });
    each.collect()
}
