//! `pilaster export`: its files, read as another program would and solved densely.

use crate::common::*;
use nalgebra::{DMatrix, DVector};
use std::path::Path;

/// The numbers on each line that is no comment.
fn numbers(path: &Path) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(path).unwrap();
    assert!(text.starts_with("%%MatrixMarket matrix "));
    let lines = text.lines().filter(|line| !line.starts_with('%'));
    lines.map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect()).collect()
}

fn dense_solve(folder: &Path, system: &str) -> Vec<f64> {
    let [matrix, rhs] =
        ["", "-rhs"].map(|part| numbers(&folder.join(format!("{system}{part}.mtx"))));
    let n = rhs.len() - 1;
    assert_eq!(matrix[0], [n, n, matrix.len() - 1].map(|count| count as f64));
    let mut a = DMatrix::<f64>::zeros(n, n);
    matrix[1..]
        .iter()
        .for_each(|entry| a[(entry[0] as usize - 1, entry[1] as usize - 1)] = entry[2]);
    let x = a.lu().solve(&DVector::from_fn(n, |i, _| rhs[i + 1][0])).unwrap();
    x.iter().copied().collect()
}

#[test]
fn the_exported_systems_have_the_solvers_answer() {
    let folder = tempfile::tempdir().unwrap();
    let result = json("export --mesh C4 --layers 4 --threads 2 --output", &[&folder.path()]);
    assert_eq!(result["systems"][1]["rows"], 384);
    let answer = solve(&problem("C4", 4, 3600.0), "schur-mg", 1e-12).increment;
    let [sides, vertical, exner] =
        [values(&answer.flux.side), values(&answer.flux.vertical), values(&answer.air.exner)];
    let index = std::fs::read_to_string(folder.path().join("mixed-index.csv")).unwrap();
    let listed = |line: &str| {
        let words: Vec<_> = line.split(',').collect();
        let [face, k] = [words[2], words[4]].map(|word| word.parse::<usize>().unwrap());
        match ["west", "east", "south", "north"].iter().position(|side| *side == words[3]) {
            Some(side) => [-1.0, 1.0][side % 2] * sides[16 * face + 4 * side + k],
            None if words[1] == "exner" => exner[4 * face + k],
            None => vertical[5 * face + k],
        }
    };
    let expected: Vec<f64> = index.lines().skip(1).map(listed).collect();
    let [mixed, pressure, trace] =
        ["mixed", "pressure", "trace"].map(|name| dense_solve(folder.path(), name));
    let text = std::fs::read_to_string(folder.path().join("mixed.mtx")).unwrap();
    assert_eq!(text.lines().nth(1), Some("% blocks 768 288 384"));
    for block in [0..768, 768..768 + 288, 768 + 288..mixed.len()] {
        assert!(distance(&mixed[block.clone()], &expected[block]) < 1e-9);
    }
    // H only approximates the Schur complement, and a trace is the pressure on a face.
    assert!(distance(&pressure, &mixed[768 + 288..]) < 0.2);
    let on_levels = trace[768..].chunks(5);
    let in_cells =
        on_levels.flat_map(|column| column.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])));
    assert!(distance(&in_cells.collect::<Vec<_>>(), &mixed[768 + 288..]) < 0.3);
}
