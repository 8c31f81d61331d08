//! Reading a mesh of quadrilaterals.

use super::coordinates;
use super::input::{Input, keyword, number, text};
use crate::surface::Table;
use crate::{Error, MAX_COLUMNS, Result, Surface, require};
use netcdf_reader::NcVariable;
use std::path::Path;

/// Reads the two-dimensional mesh with the most faces from a UGRID file, with the file's maps to
/// coarser meshes if it has them. A sphere has the Earth's radius unless the mesh has the
/// attribute `sphere_radius`. SCRIP and ESMF files of quadrilaterals are read too.
pub fn read_mesh(path: &Path) -> Result<Surface> {
    Input::open(path).and_then(|input| input.mesh()).map_err(|error| error.about(path.display()))
}

/// A mesh variable with its face-to-node table.
pub(super) struct Topology<'a> {
    pub mesh: &'a NcVariable,
    pub table: &'a NcVariable,
    pub faces: usize,
    pub width: usize,
    pub transposed: bool,
}

impl Input {
    /// The mesh, as [`read_mesh`] gives it.
    pub fn mesh(&self) -> Result<Surface> {
        let all = self.topologies()?;
        let finest = all.iter().rev().max_by_key(|topology| topology.faces);
        let Some(finest) = finest else { return self.foreign_mesh() };
        require!(
            finest.mesh.attribute("partition_info").is_none(),
            "it holds one rank's part of a mesh (it has partition_info): pass the whole mesh, which Pilaster partitions itself"
        );
        require!(
            finest.faces <= MAX_COLUMNS,
            "its mesh has {} faces, above the limit of {MAX_COLUMNS}",
            finest.faces
        );
        let (domain, nodes, centres) = coordinates::read(self, finest.mesh)?;
        let faces = self.faces(finest, nodes.len(), 0.0)?;
        require!(
            centres.as_ref().is_none_or(|centres| centres.len() == faces.len()),
            "its face_coordinates do not have one value for each face"
        );
        let mut surface = Table::new(domain, nodes, &faces, centres.as_deref())?;
        let mut fine = finest;
        while let Some((coarse, parents)) = self.map_to_coarser(fine, &all)? {
            surface.parents.push(parents);
            fine = coarse;
        }
        Ok(surface.into())
    }

    /// Whether the file has a UGRID mesh.
    pub(super) fn has_mesh(&self) -> bool {
        self.topologies().is_ok_and(|all| !all.is_empty())
    }

    /// The name of the dimension of faces of each mesh.
    pub(super) fn face_dimensions(&self) -> Vec<&str> {
        let all = self.topologies().unwrap_or_default();
        all.iter().map(|each| &*each.table.dimensions[usize::from(each.transposed)].name).collect()
    }

    pub(super) fn topologies(&self) -> Result<Vec<Topology<'_>>> {
        let variables = self.variables()?;
        let with_role = |role: &'static str| {
            variables.iter().filter(move |variable| keyword(variable, "cf_role") == role)
        };
        let mut all = Vec::new();
        for mesh in with_role("mesh_topology").filter(|mesh| {
            number(mesh, "topology_dimension").is_none_or(|dimension| dimension == 2.0)
        }) {
            let table = match text(mesh, "face_node_connectivity") {
                Some(name) => Some(self.variable(&name)?),
                None => with_role("face_node_connectivity")
                    .next()
                    .filter(|_| with_role("mesh_topology").count() == 1),
            };
            let Some(table) = table else { continue };
            let [first, second] = &table.dimensions[..] else {
                return Err(Error::Input(format!(
                    "its connectivity {} must have two dimensions",
                    table.name
                )));
            };
            let transposed = text(mesh, "face_dimension")
                .is_some_and(|name| name == second.name && name != first.name);
            let (faces, width) =
                if transposed { (second.size, first.size) } else { (first.size, second.size) };
            all.push(Topology {
                mesh,
                table,
                faces: faces as usize,
                width: width as usize,
                transposed,
            });
        }
        Ok(all)
    }

    /// `start` is the first node's number, unless the table gives its own.
    pub(super) fn faces(
        &self,
        topology: &Topology,
        nodes: usize,
        start: f64,
    ) -> Result<Vec<[usize; 4]>> {
        let &Topology { table, faces, width, transposed, .. } = topology;
        let values = self.stored_values(&table.name)?;
        require!(
            values.len() == faces * width,
            "its connectivity {} is shorter than its dimensions",
            table.name
        );
        let start = number(table, "start_index").unwrap_or(start);
        require!(
            start == 0.0 || start == 1.0,
            "the start_index of {} is {start}, but must be 0 or 1",
            table.name
        );
        let fill = number(table, "_FillValue").or(number(table, "missing_value"));
        // Without the attribute, a gap holds NetCDF's default fill or a negative number.
        let is_gap = |value: f64| {
            value.is_nan() || fill.map_or(!(0.0..4e9).contains(&value), |fill| value == fill)
        };
        let mut corners = Vec::new();
        let read_face = |face: usize| {
            let row = (0..width).map(|corner| {
                values[if transposed { corner * faces + face } else { face * width + corner }]
            });
            corners.clear();
            corners.extend(row.filter(|&value| !is_gap(value)));
            // Some writers pad a row by repeating a corner.
            while corners.len() > 4
                && [corners[0], corners[corners.len() - 2]].contains(&corners[corners.len() - 1])
            {
                corners.pop();
            }
            let hint = if faces <= 5 && width > 8 {
                " (if the faces are the second dimension, name it in face_dimension)"
            } else {
                ""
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
            Ok([0, 1, 2, 3].map(|corner| (corners[corner] - start) as usize))
        };
        (0..faces).map(read_face).collect()
    }

    /// LFRic's map from a mesh to one with a quarter of the faces.
    fn map_to_coarser<'t, 'a>(
        &self,
        fine: &Topology,
        all: &'t [Topology<'a>],
    ) -> Result<Option<(&'t Topology<'a>, Vec<u32>)>> {
        let targets = text(fine.mesh, "maps_to").unwrap_or_default();
        let is_target = |other: &&Topology| {
            other.faces.checked_mul(4) == Some(fine.faces)
                && targets.split_whitespace().any(|name| name == other.mesh.name)
        };
        let Some(coarse) = all.iter().find(is_target) else { return Ok(None) };
        let Ok(map) = self.variable(&format!("{}_{}_map", fine.mesh.name, coarse.mesh.name)) else {
            return Ok(None);
        };
        let start = number(map, "start_index").unwrap_or(0.0);
        let parents = self.stored_values(&map.name)?;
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
