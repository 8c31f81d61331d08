//! `pilaster export`: its files, read as another program would and solved densely.

use crate::common::*;
use nalgebra::{DMatrix, DVector};
use pilaster::{Context, Levels, Mesh};
use pilaster_apps::linear::{Implicit, SolverConfig, higher_order};
use std::path::Path;

/// The numbers on each line that is no comment.
fn numbers(path: &Path) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(path).unwrap();
    assert!(text.starts_with("%%MatrixMarket matrix "));
    let lines = text.lines().filter(|line| !line.starts_with('%'));
    lines.map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect()).collect()
}

fn vector(folder: &Path, name: &str) -> DVector<f64> {
    let lines = numbers(&folder.join(format!("{name}.mtx")));
    DVector::from_fn(lines.len() - 1, |i, _| lines[i + 1][0])
}

fn dense(folder: &Path, system: &str) -> (DMatrix<f64>, DVector<f64>) {
    let (matrix, rhs) =
        (numbers(&folder.join(format!("{system}.mtx"))), vector(folder, &format!("{system}-rhs")));
    let n = rhs.len();
    assert_eq!(matrix[0], [n, n, matrix.len() - 1].map(|count| count as f64));
    let mut a = DMatrix::<f64>::zeros(n, n);
    matrix[1..]
        .iter()
        .for_each(|entry| a[(entry[0] as usize - 1, entry[1] as usize - 1)] = entry[2]);
    (a, rhs)
}

fn dense_solve(folder: &Path, system: &str) -> Vec<f64> {
    let (a, rhs) = dense(folder, system);
    let x = a.lu().solve(&rhs).unwrap();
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

#[test]
fn a_schur_preconditioner_from_the_files_converges_as_ours_does() {
    let (folder, flags) = (tempfile::tempdir().unwrap(), "--mesh C3 --layers 4 --dt 20000");
    json(&format!("export {flags} --output"), &[&folder.path()]);
    let [(a, b), (h, _)] = ["mixed", "pressure"].map(|it| dense(folder.path(), it));
    let [weights, lumped] = ["mixed-weights", "mixed-lumped"].map(|it| vector(folder.path(), it));
    let (fluxes, cells, h) = (lumped.len(), h.nrows(), h.lu());
    let precondition = |r: &DVector<f64>| {
        let pushed = r.rows(0, fluxes).component_div(&lumped);
        let source = r.rows(fluxes, cells) - a.view((fluxes, 0), (cells, fluxes)) * &pushed;
        let exner = h.solve(&source.component_div(&weights.rows(fluxes, cells))).unwrap();
        let flux = pushed - (a.view((0, fluxes), (fluxes, cells)) * &exner).component_div(&lumped);
        DVector::from_iterator(b.len(), flux.iter().chain(&exner).copied())
    };
    let solver = folder.path().join("exact.toml");
    let text = "formulation = 'mixed'\n[outer]\nmethod = 'gcr'\nrestart = 50\n[pressure]\nmethod = 'gcr'\ntolerance = 1e-11\nmax_iterations = 200\n";
    std::fs::write(&solver, text).unwrap();
    let ours = json(&format!("solve {flags} --solver"), &[&solver]);
    let ours =
        Vec::from_iter(ours["residuals"].as_array().unwrap().iter().map(|it| it.as_f64().unwrap()));
    assert!(ours.len() > 5);
    // GCR, with only the images of its directions.
    let (mut r, mut images) = (b.clone(), Vec::<DVector<f64>>::new());
    for residual in ours {
        let image = images
            .iter()
            .fold(&a * precondition(&r), |it, old| &it - old * old.dot(&it))
            .normalize();
        r -= &image * image.dot(&r);
        images.push(image);
        assert!(
            (r.norm() / b.norm() / residual - 1.0).abs() < 1e-3,
            "{}, {residual}",
            r.norm() / b.norm()
        );
    }
}

#[test]
fn the_systems_of_higher_orders_have_the_solvers_answer() {
    let folder = tempfile::tempdir().unwrap();
    for (order, lines, up) in [("1,2", 4, 3), ("0,1", 1, 2), ("2,0", 9, 1)] {
        let flags = format!("--mesh walled:3x2:300000 --layers 3 --order {order} --output");
        let result = json(&format!("export {flags}"), &[&folder.path()]);
        assert_eq!(result["systems"][0]["rows"], result["unknowns"]);
        let problem = {
            let surface = pilaster_apps::spec::surface(Path::new("walled:3x2:300000")).unwrap();
            let mesh =
                Mesh::new(&Context::serial(), &surface, &Levels::quadratic(3, 30e3).unwrap())
                    .unwrap();
            higher_order::Problem::standard(
                &surface,
                &mesh,
                order.parse().unwrap(),
                Implicit::centred(3600.0),
            )
            .unwrap()
        };
        let mut config = SolverConfig::named("hybrid-mg").unwrap();
        config.outer.tolerance = 1e-12;
        let exner = values(&problem.solve(&config, |_, _| {}).unwrap().increment.mixed.exner);
        let index = std::fs::read_to_string(folder.path().join("pressure-index.csv")).unwrap();
        let listed = |line: &str| {
            let words = Vec::from_iter(line.split(','));
            let [face, k, datum] = [2, 4, 5].map(|at| words[at].parse::<usize>().unwrap());
            exner[(face * lines + datum) * 3 * up + k]
        };
        let expected = Vec::from_iter(index.lines().skip(1).map(listed));
        let [mixed, pressure, trace] =
            ["mixed", "pressure", "trace"].map(|it| dense_solve(folder.path(), it));
        assert!(distance(&mixed[mixed.len() - expected.len()..], &expected) < 1e-8, "{order}");
        // H only approximates the Schur complement, and a trace is the pressure on a face.
        assert!(distance(&pressure, &expected) < 0.3, "{order}");
        assert!((rms(trace) / rms(expected) - 1.0).abs() < 0.5, "{order}");
    }
}
