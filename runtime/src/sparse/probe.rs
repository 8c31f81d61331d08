//! Finding many columns of a matrix at once (Curtis, Powell and Reid, 1974): unknowns that no row
//! has in common get one colour, and the operator is applied to all of a colour together.

use super::numbering::Numbering;
use crate::mesh::topology::Topology;
use crate::space::element::{CELLS, EDGES, NODES};

pub(super) struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

/// A kind, and a number among that kind.
type Entity = (usize, usize);

/// For each entity of the kinds in use, those that its rows can reach. The relation is symmetric.
fn reach(mesh: &Topology, used: [bool; 3]) -> [Vec<Vec<Entity>>; 3] {
    let mut reach =
        [CELLS, EDGES, NODES].map(|kind| vec![Vec::new(); mesh.count(kind, mesh.whole())]);
    for column in 0..mesh.owned.len() {
        let edges = mesh.sides[column].map(|side| (EDGES, side as usize / 2));
        let nodes = mesh.corners[column].map(|node| (NODES, node as usize));
        let mut own = [&[(CELLS, column)][..], &edges, &nodes].concat();
        own.retain(|entity| used[entity.0]);
        own.iter().for_each(|&(kind, entity)| reach[kind][entity].extend(&own));
        reach[CELLS][column].extend(mesh.across[column].map(|link| (CELLS, link as usize / 4)));
    }
    reach
}

/// Colours the entities of a kind, so that no row reaches two of one colour.
fn colours(reach: &[Vec<Vec<Entity>>; 3], kind: usize) -> Vec<usize> {
    let (mut colours, mut taken) = (Vec::new(), Vec::new());
    for rows in &reach[kind] {
        let rivals = rows.iter().flat_map(|&(kind, row)| &reach[kind][row]);
        taken.clear();
        taken.extend(
            rivals
                .filter(|rival| rival.0 == kind)
                .filter_map(|rival| colours.get(rival.1).copied()),
        );
        colours
            .push((0..taken.len()).find(|colour| !taken.contains(colour)).unwrap_or(taken.len()));
    }
    colours
}

/// The entries of an operator, which `apply(x, y)` applies. A row reaches so many `layers` each way.
pub(super) fn entries(
    mesh: &Topology,
    numbering: &Numbering,
    layers: usize,
    apply: &mut dyn FnMut(&[f64], &mut [f64]),
) -> Vec<Entry> {
    let (strips, phases) = (&numbering.strips, 2 * layers + 1);
    let reach = reach(
        mesh,
        [CELLS, EDGES, NODES].map(|kind| strips.iter().any(|strip| strip.kind == kind)),
    );
    let (mut x, mut y) = (vec![0.0; numbering.count()], vec![0.0; numbering.count()]);
    let mut entries = Vec::new();
    for source in strips {
        let colours = colours(&reach, source.kind);
        let count = colours.iter().max().map_or(0, |last| last + 1);
        for (colour, phase) in
            (0..count).flat_map(|colour| (0..phases).map(move |phase| (colour, phase)))
        {
            x.fill(0.0);
            for entity in (0..source.entities).filter(|&entity| colours[entity] == colour) {
                x[source.on(entity)].iter_mut().skip(phase).step_by(phases).for_each(|x| *x = 1.0);
            }
            apply(&x, &mut y);
            for (strip, entity) in strips
                .iter()
                .flat_map(|strip| (0..strip.entities).map(move |entity| (strip, entity)))
            {
                let lit =
                    |&&(kind, other): &&Entity| kind == source.kind && colours[other] == colour;
                let Some(&(_, other)) = reach[strip.kind][entity].iter().find(lit) else {
                    continue;
                };
                for (k, row) in strip.on(entity).enumerate().filter(|&(_, row)| y[row] != 0.0) {
                    let layer = (k.saturating_sub(layers)..=k + layers)
                        .find(|layer| layer % phases == phase);
                    if let Some(column) = layer.and_then(|layer| source.on(other).nth(layer)) {
                        entries.push(Entry {
                            row: row as u32,
                            column: column as u32,
                            value: y[row],
                        });
                    }
                }
            }
        }
    }
    entries
}
