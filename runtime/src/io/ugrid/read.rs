//! Reading a mesh of quadrilaterals.

use super::coordinates;
use super::input::Input;
use crate::io::cf::coordinate_values;
use crate::io::netcdf::{Dimension, Variable};
use crate::surface::Table;
use crate::{Error, MAX_COLUMNS, Result, Surface, require};
use std::path::Path;

/// Reads the two-dimensional mesh with the most faces from a UGRID file, with the file's maps to
/// coarser meshes if it has them. A sphere has the Earth's radius unless the mesh has the
/// attribute `sphere_radius`. SCRIP and ESMF files of quadrilaterals are read too.
pub fn read_mesh(path: &Path) -> Result<Surface> {
    Input::open(path).and_then(|input| input.mesh()).map_err(|error| error.about(path.display()))
}

/// A mesh variable with its face-to-node table.
pub(super) struct Topology<'a> {
    pub mesh: &'a Variable,
    pub table: &'a Variable,
    pub face_dimension: &'a Dimension,
    pub faces: usize,
    pub width: usize,
    pub transposed: bool,
}

/// The four corners of each face, counted from 0, from the rows of a table. `start` is the first
/// node's number, unless the table gives its own.
pub(super) fn quadrilaterals(
    table: &Variable,
    rows: impl Iterator<Item = impl Iterator<Item = f64>>,
    nodes: usize,
    start: f64,
) -> Result<Vec<[usize; 4]>> {
    let start = table.number("start_index").unwrap_or(start);
    require!(
        start == 0.0 || start == 1.0,
        "the start_index of {} is {start}, but must be 0 or 1",
        table.name
    );
    // Without an attribute, a gap may also be a negative number, or that as an unsigned one.
    let is_marked = ["_FillValue", "missing_value"].iter().any(|it| table.attribute(it).is_some());
    let is_node = |value: &f64| !value.is_nan() && (is_marked || (0.0..4e9).contains(value));
    let (mut corners, mut faces) = (Vec::new(), Vec::new());
    for (face, row) in rows.enumerate() {
        corners.clear();
        corners.extend(row.filter(is_node));
        // Some writers pad a row by repeating a corner.
        while corners.len() > 4
            && [corners[0], corners[corners.len() - 2]].contains(&corners[corners.len() - 1])
        {
            corners.pop();
        }
        let hint = match table.shape()[..] {
            [..=5, (9..)] => " (if the faces are the second dimension, name it in face_dimension)",
            _ => "",
        };
        require!(
            corners.len() == 4,
            "face {face} (counted from 0) has {} corners, but only quadrilaterals are supported{hint}",
            corners.len()
        );
        let last = start + nodes as f64 - 1.0;
        for &node in &corners {
            require!(
                (start..=last).contains(&node) && node.fract() == 0.0,
                "face {face} (counted from 0) names node {node}, out of range: with start_index {start} the nodes are {start} to {last}"
            );
        }
        faces.push([0, 1, 2, 3].map(|corner| (corners[corner] - start) as usize));
    }
    Ok(faces)
}

impl Input {
    /// The mesh, as [`read_mesh`] gives it.
    pub fn mesh(&self) -> Result<Surface> {
        let all = self.topologies()?;
        let finest = all.iter().rev().max_by_key(|topology| topology.faces);
        let Some(finest) = finest else { return self.foreign_mesh() };
        let mut surface = self.table(finest)?;
        let mut fine = finest;
        while let Some((coarse, parents)) = self.map_to_coarser(fine, &all)? {
            surface.parents.push(parents);
            fine = coarse;
        }
        Ok(surface.into())
    }

    /// One of its meshes, without any coarser ones.
    pub(super) fn table(&self, topology: &Topology) -> Result<Table> {
        require!(
            topology.mesh.attribute("partition_info").is_none(),
            "it holds one rank's part of a mesh (it has partition_info): pass the whole mesh, which Pilaster partitions itself"
        );
        require!(
            topology.faces <= MAX_COLUMNS,
            "its mesh has {} faces, above the limit of {MAX_COLUMNS}",
            topology.faces
        );
        let (domain, nodes, centres) = coordinates::read(&self.file, topology.mesh)?;
        let faces = self.faces(topology, nodes.len())?;
        require!(
            centres.as_ref().is_none_or(|centres| centres.len() == faces.len()),
            "its face_coordinates do not have one value for each face"
        );
        Table::new(domain, nodes, &faces, centres.as_deref())
    }

    /// Whether a variable may lie on a mesh: it names that one, or none that the file has.
    pub(super) fn may_lie_on(&self, variable: &Variable, topology: &Topology) -> bool {
        let named = variable.text("mesh").and_then(|it| self.file.named_by(variable, it).ok());
        let named = named.filter(|it| it.attribute("face_node_connectivity").is_some());
        named.is_none_or(|it| it.name == topology.mesh.name)
    }

    pub(super) fn topologies(&self) -> Result<Vec<Topology<'_>>> {
        let variables = &self.file.variables;
        let with_role = |role: &'static str| {
            variables.iter().filter(move |variable| variable.keyword("cf_role") == role)
        };
        let mut all = Vec::new();
        for mesh in with_role("mesh_topology").filter(|mesh| {
            mesh.number("topology_dimension").is_none_or(|dimension| dimension == 2.0)
        }) {
            let table = match mesh.text("face_node_connectivity") {
                Some(name) => Some(self.file.named_by(mesh, name)?),
                None => with_role("face_node_connectivity")
                    .next()
                    .filter(|_| with_role("mesh_topology").count() == 1),
            };
            let Some(table) = table else { continue };
            // Joining files gives every variable a time in front.
            let spare = table.dimensions.len().saturating_sub(2);
            let spare = table.dimensions[..spare].iter().take_while(|it| it.size == 1).count();
            let [first, second] = &table.dimensions[spare..] else {
                return Err(Error::Input(format!(
                    "its connectivity {} must have two dimensions",
                    table.name
                )));
            };
            let transposed = mesh
                .text("face_dimension")
                .is_some_and(|name| name == second.name && name != first.name);
            let (face_dimension, width) =
                if transposed { (second, first.size) } else { (first, second.size) };
            all.push(Topology {
                mesh,
                table,
                face_dimension,
                faces: face_dimension.size,
                width,
                transposed,
            });
        }
        Ok(all)
    }

    /// The nodes of each face of a mesh that has so many.
    pub(super) fn faces(&self, topology: &Topology, nodes: usize) -> Result<Vec<[usize; 4]>> {
        let &Topology { table, faces, width, transposed, .. } = topology;
        let (values, [across, along]) = (
            &coordinate_values(&self.file, table)?,
            if transposed { [1, faces] } else { [width, 1] },
        );
        let row = |face| (0..width).map(move |corner| values[face * across + corner * along]);
        quadrilaterals(table, (0..faces).map(row), nodes, 0.0)
    }

    /// LFRic's map from a mesh to one with a quarter of the faces.
    fn map_to_coarser<'t, 'a>(
        &self,
        fine: &Topology,
        all: &'t [Topology<'a>],
    ) -> Result<Option<(&'t Topology<'a>, Vec<u32>)>> {
        let targets = fine.mesh.text("maps_to").unwrap_or_default();
        let is_target = |other: &&Topology| {
            other.faces > 0
                && other.faces.checked_mul(4) == Some(fine.faces)
                && targets.split_whitespace().any(|name| name == other.mesh.own_name())
        };
        let Some(coarse) = all.iter().find(is_target) else { return Ok(None) };
        let name = format!("{}_{}_map", fine.mesh.own_name(), coarse.mesh.own_name());
        let Ok(map) = self.file.named_by(fine.mesh, &name) else {
            return Ok(None);
        };
        let start = map.number("start_index").unwrap_or(0.0);
        let parents = coordinate_values(&self.file, map)?;
        require!(
            parents.len() == fine.faces
                && parents
                    .iter()
                    .all(|parent| (start..start + coarse.faces as f64).contains(parent)),
            "its map {} does not give each of {} faces one of {} coarse faces",
            map.name,
            fine.faces,
            coarse.faces
        );
        Ok(Some((coarse, parents.into_iter().map(|parent| (parent - start) as u32).collect())))
    }
}
