//! Misuses of what is chosen at run time, and spellings that the gallery does not have.

use crate::common::*;
use pilaster::prelude::*;
use pilaster::ugrid::{Input, Output};

#[track_caller]
fn assert_panics(work: impl FnOnce(), cause: &str) {
    let message = panic_message(work);
    assert!(message.contains(cause), "{message}");
}

fn checked(n: usize, layers: usize) -> Mesh {
    let mesh = mesh(&sphere(n), layers);
    mesh.context().set_schedule(mesh.context().schedule().checking(true));
    mesh
}

#[kernel]
fn from_far(y: Write<PerColumn>, x: AnyRegion<PerColumn>, i: i32) {
    *y = x[(i, 0)];
}

#[kernel]
fn from_east(y: Write<PerColumn>, x: AnyCross<PerColumn>) {
    *y = x[Face::East];
}

#[test]
fn an_extent_must_fit_the_halo_and_a_kernel_its_extent() {
    let mesh = checked(2, 1);
    let [mut y, x] = Vector::zeros(&mesh);
    assert_panics(|| from_far(&mut y, (&x, 5), 0).run(), "needs a halo 5 deep");
    assert_panics(|| from_far(&mut y, (&x, usize::MAX), 0).run(), "but the mesh has 4");
    assert_panics(|| from_far(&mut y, (&x, 2), -3).run(), "does not reach that far");
    assert_panics(|| from_east(&mut y, (&x, 0)).run(), "does not reach that far");
}

#[kernel]
fn from_soil(air: Write<PerColumn>, soil: Read<OwnLayers<Wtheta>>, level: usize) {
    *air = soil[level];
}

#[kernel]
fn set_datum(y: ReadWrite<Many<W3>>, datum: usize) {
    y[datum][0] = 1.0;
}

#[test]
fn counts_and_meshes_must_agree() {
    let mesh = checked(1, 9);
    let (mut air, four) = (Field::zeros(&mesh), Levels::uniform(4, 1.0).unwrap());
    let mut soil = Field::zeros(&mesh.with_levels(&four));
    soil.fill(|place| place.height);
    invoke! { from_soil(&mut air, &soil, 4); let least = min(&air); }
    assert_eq!(least, 1.0);
    assert_panics(|| from_soil(&mut air, &soil, 5).run(), "`soil` has no such value");
    let unrelated = Field::zeros(&mesh_on(mesh.context(), &sphere(1), 4));
    assert_panics(|| from_soil(&mut air, &unrelated, 0).run(), "made by `with_levels`");

    let [mut two, three] = [2, 3].map(|count| Field::<Many<W3>>::with_count(&mesh, count).unwrap());
    assert_panics(|| set_datum(&mut two, 2).run(), "no such datum");
    assert_panics(|| copy(&mut two, &three).run(), "different counts");
    let [mut none, one] =
        [0, 1].map(|count| Field::<Many<PerColumn>>::with_count(&mesh, count).unwrap());
    assert_panics(|| copy(&mut none, &one).run(), "different counts");
    assert!(Field::<Many<W3>>::with_count(&mesh, 4097).is_err());
}

#[kernel(specialise)]
fn running_sums(y: ReadWrite<Many<W3>>, z: Option<ReadWrite<W3>>, w: Option<ReadWrite<W3>>) {
    for k in y.layers() {
        for i in 0..y.count() {
            y[i][k] += y[i][k - 1];
        }
    }
    for k in y.layers() {
        if let (Some(upper), Some(lower)) = (z, z) {
            upper[k] += lower[k - 1];
        }
    }
    for k in y.layers() {
        let below = match w {
            Some(one) => one[k - 1],
            None => continue,
        };
        if let Some(other) = w {
            other[k] += below;
        }
    }
}

#[test]
fn recurrences_through_data_and_options_go_a_layer_at_a_time() {
    let mesh = mesh(&sphere(1), 19);
    let (mut y, [mut z, mut w]) =
        (Field::with_count(&mesh, 2).unwrap(), <[Field<W3>; 2]>::zeros(&mesh));
    invoke! {
        set(&mut y, 1.0);
        set(&mut z, 1.0);
        set(&mut w, 1.0);
        running_sums(&mut y, Some(&mut z), Some(&mut w));
    }
    for field in [y.datum(1).unwrap(), z, w] {
        assert_eq!(
            field.gather().unwrap(),
            Vec::from_iter((0..6 * 19).map(|at| f64::from(at % 19 + 1)))
        );
    }
}

#[kernel]
fn look_up(y: Write<W3>, x: Read<W3>, table: &[f64]) {
    for k in y.layers() {
        y[k] = (x[k] - 1.0).cast::<i32>().look_up(table);
    }
}

#[test]
fn a_look_up_minds_every_layer_and_nothing_above_the_lid() {
    let mesh = mesh(&sphere(1), 11);
    let [mut y, mut x] = <[Field<W3>; 2]>::zeros(&mesh);
    x.fill(|place| (1 + place.k % 3) as f64);
    look_up(&mut y, &x, &[5.0, 6.0, 7.0]).run();
    assert_eq!(y.gather().unwrap(), Vec::from_iter((0..66).map(|at| f64::from(5 + at % 11 % 3))));
    let message = panic_message(|| look_up(&mut y, &x, &[5.0, 6.0]).run());
    assert!(
        message.contains("index 2 is outside a table of 2") && message.contains("k = 2"),
        "{message}"
    );
}

#[kernel]
fn doubled(y: Write<W3>, x: Read<W3>) {
    for k in y.layers() {
        y[k] = 2.0 * x[k];
    }
}

#[test]
fn a_loop_over_the_halo_must_repeat_its_owners() {
    let mesh = checked(1, 2);
    let (mut y, x) = (Field::zeros(&mesh), noise(&mesh, 1));
    assert_panics(|| doubled(&mut y, &x).halo_only(1).run(), "that the columns' owners hold");
    assert_panics(|| scale(&mut y, 2.0).halo_only(1).run(), "`halo_only` is for");
}

#[kernel(domain)]
fn faulty(y: Write<PerColumn>, x: Read<PerColumn>, fault: usize) {
    match fault {
        0 => y.fill(x[0]),
        1 => y[1..].fill(0.0),
        _ => y.fill(f64::NAN),
    }
}

#[test]
fn the_checking_mode_referees_the_domain() {
    let mesh = checked(1, 1);
    let (mut y, x) = (Field::zeros(&mesh), noise(&mesh, 1));
    for (fault, cause) in
        ["depends on the other columns", "left unwritten", "is NaN"].into_iter().enumerate()
    {
        assert_panics(|| faulty(&mut y, &x, fault).run(), cause);
    }
    assert_panics(
        || faulty(&mut y, &Field::unset(&mesh), 0).run(),
        "`x` is read where it is unset",
    );
}

#[test]
fn data_that_are_counted_at_run_time_come_back_from_a_file() {
    let (mesh, file) = (mesh(&sphere(1), 3), tempfile::NamedTempFile::new().unwrap());
    let fluxes = |count| Field::<Many<W2H>>::with_count(&mesh, count).unwrap();
    let tiles = |count| Field::<Many<PerColumn>>::with_count(&mesh, count).unwrap();
    let (mut flux, mut tile, mut output) =
        (fluxes(2), tiles(9), Output::new(&sphere(1), &mesh).unwrap());
    flux.set_datum(1, &noise(&mesh, 1)).unwrap();
    tile.fill(|place| (10 * place.column + place.datum) as f64);
    output.unknowns("flux", &flux, "1", "fluxes").unwrap();
    output.unknowns("tile", &tile, "1", "tiles").unwrap();
    output.field("layered", &noise::<W3, f64>(&mesh, 2), "1", "noise").unwrap();
    output.write(file.path()).unwrap();

    let (input, mut flux_again, mut tile_again, mut three) =
        (Input::open(file.path()).unwrap(), fluxes(2), tiles(9), tiles(3));
    input.read_field("flux", &mut flux_again).unwrap();
    input.read_field("tile", &mut tile_again).unwrap();
    input.read_field("layered", &mut three).unwrap();
    assert_eq!([flux_again.gather(), tile_again.gather()], [flux.gather(), tile.gather()]);
    assert_eq!(three.gather(), noise::<W3, f64>(&mesh, 2).gather());
    assert!(
        input.read_field("flux", &mut fluxes(3)).is_err()
            && input.read_field("tile", &mut three).is_err()
    );
}

#[kernel]
fn weigh(y: Write<Many<W3>>, x: Region<Many<W3>>, u: Option<Read<W2>>, weights: [f64; 3]) {
    let u = u.expect("there is a wind");
    for t in 0..3 {
        for k in y.layers() {
            y[t][k] = weights[t] * x.centre()[t][k] + u[Face::Top][k];
        }
    }
    y[0][0] = (10 * x.columns() + x.centre().count()) as f64;
}

#[test]
fn a_plain_counter_names_a_datum_and_an_unwrapped_field_is_a_view() {
    let mesh = checked(1, 9);
    let [mut y, mut x] = [3; 2].map(|count| Field::with_count(&mesh, count).unwrap());
    let mut u = Field::zeros(&mesh);
    invoke! { set(&mut x, 2.0); set(&mut u, 0.5); weigh(&mut y, &x, Some(&u), [1.0, 2.0, 3.0]); }
    assert_eq!(y.datum(2).unwrap().gather().unwrap(), [6.5; 54]);
    // A face of a cube touches four others.
    assert_eq!(y.datum(0).unwrap().gather().unwrap()[..2], [53.0, 2.5]);
}

/// Adds the top level of each datum of the soil to the lowest of the next, and gives the air the tiles' sum.
#[kernel]
fn through_soils(
    air: Write<PerColumn>,
    y: Inc<OwnLayers<Many<Wtheta>>>,
    x: Read<OwnLayers<Many<Wtheta>>>,
    tiles: Read<Many<PerColumn>>,
    step: usize,
) {
    for datum in 0..x.count() - 1 {
        y[datum + step][0] += x[datum][x[datum].count() - 1];
    }
    *air = tiles.as_slice().iter().sum();
}

#[test]
fn several_data_may_have_their_own_layers() {
    let air = checked(2, 3);
    let soil = air.with_levels(&Levels::uniform(9, 1.0).unwrap());
    let [mut y, mut x] = [(); 2].map(|()| Field::<Many<Wtheta>>::with_count(&soil, 3).unwrap());
    let (mut tiles, mut total) = (Field::with_count(&air, 11).unwrap(), Field::zeros(&air));
    x.fill(|place| (1000 * place.column + 100 * place.datum + place.k) as f64);
    tiles.fill(|place| place.datum as f64);
    through_soils(&mut total, &mut y, &x, &tiles, 1).run();
    let expected = |i: usize| {
        if i.is_multiple_of(10) && !i.is_multiple_of(30) {
            1000 * (i / 30) + 10 * (i % 30) - 91
        } else {
            0
        }
    };
    assert_eq!(y.gather().unwrap(), Vec::from_iter((0..24 * 30).map(|i| expected(i) as f64)));
    assert_eq!(total.gather().unwrap(), [55.0; 24]);
    assert_panics(|| through_soils(&mut total, &mut y, &x, &tiles, 2).run(), "no such datum: 3");
}
