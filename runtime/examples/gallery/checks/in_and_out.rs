//! Filling fields, and reading them back.

use super::*;
use pilaster::fe::{Derivative, coordinates, differentiate};
use pilaster::{Order, Result};

pub fn places_and_lists(mesh: &Mesh) -> Result<()> {
    scalars_lie_at_their_nodes::<W3>(mesh);
    scalars_lie_at_their_nodes::<W0<1>>(mesh);
    scalars_lie_at_their_nodes::<Wtheta<2, 1>>(mesh);
    vectors_become_circulations_and_fluxes(mesh);

    let mut tracers = Field::<Many<Wtheta>>::with_count(mesh, 3)?;
    let code = |column: usize, datum: usize, k: usize| (1000 * column + 100 * datum + k) as f64;
    tracers.fill(|place| code(place.column, place.datum, place.k));
    let (columns, levels) = (mesh.columns(), LAYERS + 1);
    expect(&tracers, |column, at| code(column, at / levels, at % levels));
    let by_layer = |at: usize| code(at % columns, at / columns / levels, at / columns % levels);
    let (list, mut again) =
        (Vec::from_iter((0..3 * levels * columns).map(by_layer)), Field::with_count(mesh, 3)?);
    again.scatter_in(Order::ColumnsFirst, &list)?;
    assert_eq!(tracers.checksum(), <Field<Many<Wtheta>>>::checksum(&again));
    assert!(tracers.gather_in(Order::ColumnsFirst).is_none_or(|gathered| gathered == list));
    expect(&tracers.datum(2)?, |column, k| code(column, 2, k));

    let last = tracers.column(columns - 1)?;
    assert_eq!(last.is_some(), mesh.context().is_root());
    if let Some(last) = last {
        assert_eq!(
            last.of(1, Dof(0)),
            Some(&Vec::from_iter((0..levels).map(|k| code(columns - 1, 1, k)))[..])
        );
        let table = last.to_string();
        let top = Vec::from_iter(
            table.lines().last().unwrap().split_whitespace().map(|it| it.parse::<f64>().unwrap()),
        );
        assert_eq!(
            top,
            [11.0, code(columns - 1, 0, 11), code(columns - 1, 1, 11), code(columns - 1, 2, 11)]
        );
    }
    assert!(tracers.column(columns).is_err() && tracers.datum(3).is_err());
    Ok(())
}

fn scalars_lie_at_their_nodes<S: Space>(mesh: &Mesh) {
    let (mut filled, position) =
        (Field::<S>::zeros(mesh), coordinates::<S>(mesh).each_ref().map(rows));
    for axis in 0..3 {
        filled.fill(|place| match mesh.domain() {
            Domain::Sphere { radius } => {
                (radius + place.height) * Vec3::from_lon_lat(place.longitude, place.latitude)[axis]
            }
            Domain::Plane { .. } => place.position[axis],
        });
        expect(&filled, |column, at| position[axis][column][at]);
    }
}

/// On a plane, the gradient of x + 2 y + 3 z and the curl of (2 z, 3 x, y) are both (1, 2, 3).
/// On a sphere, a wind along the local axes has no flux through faces at right angles to it.
fn vectors_become_circulations_and_fluxes(mesh: &Mesh) {
    let (mut along, mut through) = (Field::<W1>::zeros(mesh), Field::<W2>::zeros(mesh));
    if let Domain::Sphere { .. } = mesh.domain() {
        let [mut sides, mut lid] = [0, 1].map(|_| Field::<W2V>::zeros(mesh));
        sides.fill_vectors(|place| place.axes[0] + place.axes[1]);
        lid.fill_vectors(|place| f64::from(place.k == LAYERS) * place.axes[0].cross(place.axes[1]));
        let area = sum(&lid).run() / (4.0 * std::f64::consts::PI * 1.5 * 1.5);
        return assert!(max_abs(&sides).run() < 1e-15 && (area - 1.0).abs() < 0.05, "{area}");
    }
    let (mut potential, mut gradient, mut curl) =
        (Field::<W0>::zeros(mesh), along.clone(), through.clone());
    let uniform = Vec3([1.0, 2.0, 3.0]);
    potential.fill(|place| place.position.dot(uniform));
    along.fill_vectors(|place| {
        Vec3([2.0 * place.position[2], 3.0 * place.position[0], place.position[1]])
    });
    differentiate(&mut gradient, &potential, &Derivative::gradient()).run();
    differentiate(&mut curl, &along, &Derivative::curl()).run();
    along.fill_vectors(|_| uniform);
    through.fill_vectors(|_| uniform);
    let (gradient, curl) = (rows(&gradient), rows(&curl));
    expect(&along, |column, at| gradient[column][at]);
    expect(&through, |column, at| curl[column][at]);
}
