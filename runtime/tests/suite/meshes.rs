//! Meshes: their shapes, their coarse levels, and what they refuse.

use crate::common::*;
use pilaster::prelude::*;

#[kernel]
fn area(_any: Read<W3>, column: Column, total: Sum, walls: Sum) {
    let at = |i: usize| (i as f64 + 0.5) / 32.0;
    total +=
        (0..1024).map(|i| column.chart().at(at(i % 32), at(i / 32)).area).sum::<f64>() / 1024.0;
    walls += Face::SIDES.iter().filter(|&&side| column.is_wall(side)).count() as f64;
}

/// How far the mean of the children's centres is from their parent's.
#[kernel]
fn offset(children: Children<PerColumn, [f64; 3]>, column: Column, worst: Max) {
    let centre = column.chart().centre();
    worst.include(
        0.25 * children
            .iter()
            .fold(Vec3::default(), |sum, &child| {
                sum + column.domain().displacement(centre, Vec3(child))
            })
            .norm(),
    );
}

#[kernel]
fn centres(centre: Write<PerColumn, [f64; 3]>, column: Column) {
    *centre = column.chart().centre().0;
}

#[test]
fn every_level_covers_the_domain_however_the_mesh_is_numbered() {
    let cases = [
        (sphere(24), 4.0 * std::f64::consts::PI, 0.0, 4),
        (sphere(10), 4.0 * std::f64::consts::PI, 0.0, 2),
        (plane([8, 16], [true, true]), 128.0, 0.0, 4),
        (plane([12, 4], [true, false]), 48.0, 24.0, 3),
        (plane([6, 4], [false, false]), 24.0, 20.0, 2),
        (plane([5, 4], [true, true]), 20.0, 0.0, 1),
    ];
    for (surface, whole, rim, levels) in cases {
        for surface in [scrambled(&surface, 1), surface] {
            let finest = mesh(&surface, 1);
            assert_eq!(finest.hierarchy().count(), levels);
            for (level, mesh) in finest.hierarchy().enumerate() {
                let (total, walls) = area(&Field::zeros(mesh)).run();
                assert!(
                    (total / whole - 1.0).abs() < 1e-3 && walls == rim / f64::from(1 << level),
                    "{mesh:?}: {total}, {walls}"
                );
                if mesh.coarser().is_some() {
                    let mut field = Field::zeros(mesh);
                    centres(&mut field).run();
                    assert!(offset(&field).run() < 0.25 * (total / mesh.columns() as f64).sqrt());
                }
            }
        }
    }
}

#[test]
fn broken_meshes_are_refused_with_the_cause() {
    let points = [
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 1.0],
        [0.0, 1.0],
        [2.0, 0.0],
        [2.0, 1.0],
        [3.0, -1.0],
        [3.0, 2.0],
        [f64::NAN, 0.0],
    ];
    let cases: [(&[[usize; 4]], &str); 7] = [
        (&[], "no faces"),
        (&[[0, 1, 2, 9]], "names node 9"),
        (&[[0, 1, 2, 8]], "NaN"),
        (&[[0, 1, 2, 3], [1, 4, 4, 2]], "face 1 (counted from 0) is degenerate"),
        (&[[0, 1, 3, 2]], "degenerate"),
        (&[[0, 1, 2, 3], [1, 4, 5, 2], [1, 6, 7, 2]], "has 3 faces"),
        (&[[1, 4, 5, 2], [1, 6, 7, 2]], "overlap"),
    ];
    for (faces, cause) in cases {
        let error = Surface::new(
            Domain::Plane { periods: [None; 2] },
            points.map(|[x, y]| Vec3([x, y, 0.0])).to_vec(),
            faces,
        )
        .unwrap_err();
        assert!(error.status() == 2 && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn level_formulas_have_their_known_values() {
    assert_eq!(Levels::uniform(4, 8.0).unwrap().heights(), [0.0, 2.0, 4.0, 6.0, 8.0]);
    let dcmip = Levels::dcmip(2, 3.0).unwrap();
    assert_eq!((dcmip.heights()[1], dcmip.top()), (4.75f64.sqrt() - 1.0, 3.0));
    assert!(
        [vec![0.0], vec![1.0, 2.0], vec![0.0, 2.0, 2.0], vec![0.0, f64::NAN]]
            .into_iter()
            .all(|heights| Levels::new(heights).is_err())
    );
}
