//! The kernels that keep to their own column.

use super::*;
use crate::columns::*;
use crate::data::*;
use crate::elements::*;
use crate::operators::*;
use crate::physics::*;
use crate::signatures::*;
use crate::stencils::running_mean;
use pilaster::Result;
use pilaster::fe::{CoordinateMap, Points};

pub fn tracers(mesh: &Mesh) -> Result<()> {
    for count in [0, 1, 40] {
        let kept = Vec::from_iter((0..count).map(|i| 1.0 / (2 + i) as f64));
        let (mut tracers, source) = (noises::<W3>(mesh, count, 1)?, noises::<W3>(mesh, count, 50)?);
        let (before, added) = (rows(&tracers), rows(&source));
        invoke! {
            decay(&mut tracers, &kept);
            axpy(&mut tracers, 2.0, &source);
        }
        expect(&tracers, |column, at| {
            before[column][at] * kept[at / LAYERS] + 2.0 * added[column][at]
        });
    }
    Ok(())
}

pub fn tiles_and_soil(mesh: &Mesh) -> Result<()> {
    for (tiles, depth) in [(0, 1), (9, 4), (27, 20)] {
        let ground = mesh.with_levels(&Levels::uniform(depth, 3.0)?);
        let (mut air, mut soil) = (noise(mesh, 1), noise(&ground, 2));
        let (mut skin, fraction) =
            (noises::<PerColumn>(mesh, tiles, 3)?, noises::<PerColumn>(mesh, tiles, 40)?);
        let (mut a, mut s, mut t, f) = (rows(&air), rows(&soil), rows(&skin), rows(&fraction));
        invoke! {
            scale(&mut soil, 2.0);
            heat_from_tiles(&mut air, &mut skin, &fraction);
            heat_soil(&mut air, &mut soil);
            scale(&mut skin, 3.0);
        }
        for column in 0..a.len() {
            let lowest = a[column][0];
            for tile in 0..tiles {
                a[column][0] += f[column][tile] * 0.25 * (t[column][tile] - lowest);
                t[column][tile] = 3.0 * (0.75 * t[column][tile] + 0.25 * lowest);
            }
            let old =
                Vec::from_iter([a[column][0]].into_iter().chain(s[column].iter().map(|x| 2.0 * x)));
            a[column][0] += 0.25 * (old[1] - old[0]);
            for k in 1..=depth {
                s[column][k - 1] = 0.5 * old[k] + 0.25 * (old[k - 1] + old[depth.min(k + 1)]);
            }
        }
        expect(&air, |column, k| a[column][k]);
        expect(&soil, |column, k| s[column][k]);
        expect(&skin, |column, tile| t[column][tile]);
    }
    Ok(())
}

pub fn optional_fields(mesh: &Mesh) -> Result<()> {
    for choice in 0..8 {
        let [is_moist, is_cloudy, is_asked] = [1, 2, 4].map(|bit| choice & bit > 0);
        let (vapour, cloud) = (noise(mesh, 1), is_cloudy.then(|| noise(mesh, 2)));
        let water = Water { vapour, cloud, precipitation: noises(mesh, 2, 3)? };
        let (mut density, mut load) = (noise(mesh, 5), Field::zeros(mesh));
        let (dry, vapour, rain) = (rows(&density), rows(&water.vapour), rows(&water.precipitation));
        let cloud = water.cloud.as_ref().map(rows);
        invoke! { moist_density(&mut density, is_moist.then_some(&water), (is_asked && is_moist).then_some(&mut load)); }
        let ratio = |column: usize, k: usize| {
            let cloud = cloud.as_ref().map_or(0.0, |cloud| cloud[column][k]);
            f64::from(is_moist)
                * (vapour[column][k] + cloud + rain[column][k] + rain[column][LAYERS + k])
        };
        expect(&density, |column, k| dry[column][k] * (1.0 + ratio(column, k)));
        expect(&load, |column, k| f64::from(is_asked) * dry[column][k] * ratio(column, k));
    }
    Ok(())
}

pub fn domain_and_halo(mesh: &Mesh) -> Result<()> {
    let (before, absorbers, sun) =
        (noise::<W3, f64>(mesh, 1), noises::<W3>(mesh, 3, 2)?, noise(mesh, 5));
    let (water, kept, bright, context) =
        (rows(&before), rows(&absorbers), rows(&sun), mesh.context());
    for (size, has_sun) in [(usize::MAX, true), (5, false), (1, true)] {
        let (mut cloud, mut rain, mut light) =
            (before.clone(), Field::unset(mesh), Field::unset(mesh));
        invoke! {
            scale(&mut cloud, 1.0);
            rain_out(cloud = &mut cloud, threshold = 0.25, rain = &mut rain).in_batches(size);
            dim(&mut light, &absorbers, has_sun.then_some(&sun)).in_batches(size).on_threads();
        }
        expect(&cloud, |column, k| water[column][k].min(0.25));
        expect(&rain, |column, _| water[column].iter().map(|x| x - x.min(0.25)).sum());
        expect(&light, |column, k| {
            let above = (0..3 * LAYERS).filter(|at| at % LAYERS >= k).map(|at| kept[column][at]);
            above.product::<f64>() * if has_sun { bright[column][0] } else { 1.0 }
        });

        let [mut spared, mut exchanged] = <[Field<W3>; 2]>::unset(mesh);
        running_mean(&mut exchanged, (&cloud.clone(), 2)).run();
        cap(&mut cloud, &before, 0.25).halo_only(2).run();
        let exchanges = context.record_exchanges(|| running_mean(&mut spared, (&cloud, 2)).run());
        assert!(exchanges.is_empty() && spared.checksum() == exchanged.checksum());
    }
    Ok(())
}

pub fn small_things(mesh: &Mesh) -> Result<()> {
    let (x, mut positions, mut departure) = (noise(mesh, 1), noise(mesh, 2), Field::zeros(mesh));
    let ([mut a, mut b, mut c, mut d, mut e], mut total) =
        (<[Field<W3>; 5]>::unset(mesh), Field::unset(mesh));
    let table = [3.0, -1.0, 4.0, 1.5, 9.0];
    departure.fill(|place| ((7 * place.k + place.column) % LAYERS) as i32);
    invoke! {
        scale(&mut positions, 5.0);
        from_table(&mut a, &positions, &table);
        from_departure(&mut b, &x, &departure);
        cloud_fraction(&mut c, &x);
        shares(&mut d, &mut total, &x);
        third_difference(&mut e, &x);
    }
    let (x, positions) = (rows(&x), rows(&positions));
    expect(&a, |column, k| {
        let i = (positions[column][k] as usize).min(3);
        table[i] + (positions[column][k] - i as f64) * (table[i + 1] - table[i])
    });
    expect(&b, |column, k| x[column][(7 * k + column) % LAYERS]);
    expect(&c, |column, k| {
        let x = x[column][k];
        let terms = (0..30).scan(x, |power, n| {
            let term = *power / f64::from(2 * n + 1);
            *power *= -x * x / f64::from(n + 1);
            Some(term)
        });
        let erf = std::f64::consts::FRAC_2_SQRT_PI * terms.sum::<f64>();
        0.5 * (1.0 + erf) * x * x * x + x.atan2(2.0) / ((2.0 + x) * (2.0 + x))
    });
    let squares = |column: usize| x[column].iter().map(|x| x * x).sum::<f64>();
    expect(&total, |column, _| squares(column));
    expect(&d, |column, k| x[column][k] * x[column][k] / squares(column));
    expect(&e, |column, k| {
        (0..4.min(k + 1)).map(|i| [1.0, -3.0, 3.0, -1.0][i] * x[column][k - i]).sum()
    });
    Ok(())
}

pub fn shapes(mesh: &Mesh) -> Result<()> {
    let (levels, grid) = (mesh.levels(), reference::Grid::of(mesh));
    // Whatever the mesh, each cell is put over a unit square, on ground that rises by x y + 0.1 × its number.
    let corner = |axis: usize, column: usize, dof: usize, k: usize| {
        let (x, y, z) = ((dof % 2) as f64, (dof / 2 % 2) as f64, levels.heights()[k + dof / 4]);
        [x + 0.5 * z, y, z + (x * y + 0.1 * column as f64) * (1.0 - z / 50.0)][axis]
    };
    let mut chi = <[Field<WChi>; 3]>::zeros(mesh);
    for (axis, field) in chi.iter_mut().enumerate() {
        let value = |at: usize| corner(axis, at / (8 * LAYERS), at / LAYERS % 8, at % LAYERS);
        field.scatter(&Vec::from_iter((0..8 * mesh.cells()).map(value)))?;
    }
    let (map, edge) =
        (CoordinateMap::new(&Points::gauss(2)), Points::gauss_along([Face::North, Face::Top], 5));
    let [mut volume, mut length] = <[Field<W3>; 2]>::unset(mesh);
    invoke! {
        volumes(&mut volume, &chi, &map);
        edge_lengths(&mut length, &edge, 0);
    }
    expect(&volume, |column, k| {
        let (ground, slope) = (0.25 + 0.1 * column as f64, 0.5 * (1.0 - levels.centre(k) / 50.0));
        levels.thickness(k) * (1.0 - ground / 50.0 - 0.5 * slope)
    });
    for (column, lengths) in rows(&length).iter().enumerate() {
        let [.., from, to] = grid.0[column].nodes.map(|node| Vec3(node.map(|x| 1e-6 * x as f64)));
        for (k, length) in lengths.iter().enumerate() {
            let wanted = match mesh.domain() {
                Domain::Sphere { radius } => {
                    (radius + levels.heights()[k + 1]) * from.cross(to).norm().asin()
                }
                Domain::Plane { .. } => (from - to).norm(),
            };
            assert!((length - wanted).abs() < 1e-5, "an edge of {wanted} is {length} long");
        }
    }
    Ok(())
}

pub fn banded(mesh: &Mesh) -> Result<()> {
    let (mut weight, b, mut x) = (noise(mesh, 1), noise(mesh, 2), Field::unset(mesh));
    shift(&mut weight, 4.0).run();
    let image = solve_and_apply(&second_difference(&weight), &mut x, &b)?;
    let (w, x) = (rows(&weight), rows(&x));
    expect(&image, |column, k| {
        let at = |k: usize| x[column].get(k).copied().unwrap_or(0.0);
        w[column][k] * (at(k) - at(k.wrapping_sub(1))) + w[column][k + 1] * (at(k) - at(k + 1))
    });
    let mut left = image;
    assert!(subtract_from(&mut left, &b).run().sqrt() <= 1e-12 * dot(&b, &b).run().sqrt());
    Ok(())
}

pub fn long_signatures(mesh: &Mesh) -> Result<()> {
    let (x, mut y) = (std::array::from_fn(|i| noise(mesh, i as u64)), Field::unset(mesh));
    let (largest, x) = (weigh_all(&mut y, &x), x.each_ref().map(rows));
    expect(&y, |column, _| (0..130).map(|i| x[i][column][0] * (i + 1) as f64).sum());
    assert_eq!(largest, max(&y).run());

    let (mut seeds, mut y) = (0.., Field::unset(mesh));
    let all = Everything::new(|| noise(mesh, seeds.next().unwrap_or(0)));
    first_less_last(&mut y, &all).run();
    let [first, last] = [0, 129].map(|seed| rows(&noise::<W3, f64>(mesh, seed)));
    expect(&y, |column, k| first[column][k] - last[column][k]);
    Ok(())
}
