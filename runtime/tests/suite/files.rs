//! Fields read back from NetCDF files as they were written.

use crate::common::*;
use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteOptions};
use pilaster::Holds;
use pilaster::prelude::*;
use pilaster::space::PerEdge;
use pilaster::ugrid::{Input, Output};
use tempfile::NamedTempFile;

/// A file on C1, which has six faces.
fn written(layers: usize, add: impl FnOnce(&mut Output, &Mesh)) -> (Input, NamedTempFile) {
    let (mesh, file) = (mesh(&sphere(1), layers), NamedTempFile::new().unwrap());
    let mut output = Output::new(&sphere(1), &mesh).unwrap();
    add(&mut output, &mesh);
    output.write(file.path()).unwrap();
    (Input::open(file.path()).unwrap(), file)
}

type Writer<S, T> = fn(&mut Output, &str, &Field<S, T>, &str, &str) -> pilaster::Result<()>;

fn holding<S: Holds<T>, T: Number>(layers: usize, write: Writer<S, T>) -> (Input, NamedTempFile) {
    written(layers, |output, mesh| write(output, "x", &noise(mesh, 1), "1", "noise").unwrap())
}

fn comes_back<S: Holds<T>, T: Number>(write: Writer<S, T>) {
    // With five and six layers, the levels and the layers are as many as the faces.
    for layers in [1, 3, 5, 6] {
        let (mesh, (input, _file)) = (mesh(&sphere(1), layers), holding(layers, write));
        let [mut read, mut scattered] = [(); 2].map(|()| Field::<S, T>::zeros(&mesh));
        input.read_field("x", &mut read).unwrap();
        scattered
            .scatter(&Vec::from_iter(input.values("x").unwrap().into_iter().map(T::of)))
            .unwrap();
        let expected = noise::<S, T>(&mesh, 1).gather();
        assert_eq!([read.gather(), scattered.gather()], [expected.clone(), expected]);
    }
}

#[test]
fn every_kind_of_variable_comes_back() {
    comes_back::<W3, f64>(Output::field);
    comes_back::<W3, f32>(Output::field);
    comes_back::<Wtheta, f64>(Output::field);
    comes_back::<W2V, f64>(Output::field);
    comes_back::<PerColumn, f64>(Output::surface_field);
    comes_back::<W3, f64>(Output::unknowns);
    comes_back::<W2<1>, f64>(Output::unknowns);
    comes_back::<Multi<Wtheta, 2>, f64>(Output::unknowns);
    comes_back::<PerEdge, f64>(Output::unknowns);
}

#[track_caller]
fn assert_refused<S: Holds<f64>>((input, _): &(Input, NamedTempFile), layers: usize, cause: &str) {
    let mut field = Field::<S>::zeros(&mesh(&sphere(1), layers));
    let error = input.read_field("x", &mut field).unwrap_err();
    assert!(error.status() == 2 && error.to_string().contains(cause), "{error}");
}

#[test]
fn a_variable_of_the_right_length_and_the_wrong_dimensions_is_refused() {
    let layered = holding::<W3, f64>(4, Output::field);
    assert_refused::<Wtheta>(&layered, 3, "x(layer = 4, face = 6) does not fit");
    assert_refused::<Wtheta>(&layered, 3, "needs the dimensions (level, face)");
    assert_refused::<W3>(&layered, 5, "needs layer = 5");
    assert_refused::<W2H>(&layered, 1, "Output::unknowns");
    assert_refused::<W3>(&holding::<Wtheta, f64>(3, Output::field), 4, "(layer, face)");
    assert_refused::<W3>(&holding::<PerColumn, f64>(1, Output::surface_field), 1, "(layer, face)");
    assert_refused::<PerColumn>(&holding::<W3, f64>(1, Output::field), 1, "no other dimension");

    let fluxes = holding::<W2H, f64>(2, Output::unknowns);
    assert_refused::<TraceH>(&fluxes, 2, "its space is");
    assert_refused::<Broken<W2H>>(&fluxes, 2, "its space is");
    assert_refused::<W3>(&fluxes, 8, "its space is");
    assert_refused::<W2H>(&fluxes, 3, "written from 2 layers");

    let mut wide = Field::<W3>::zeros(&mesh(&sphere(2), 1));
    let error = layered.0.read_field("x", &mut wide).unwrap_err();
    assert!(error.to_string().contains("has 24 faces"), "{error}");
}

#[test]
fn another_programs_variables_are_read_by_name_in_any_order() {
    let mut builder = NcFileBuilder::new();
    let [time, face, layer, other] = [("time", 1), ("face", 6), ("half_levels", 6), ("other", 6)]
        .map(|(name, size)| builder.add_dimension(name, size).unwrap());
    let by_face: Vec<f64> = (0..36).map(f64::from).collect();
    let by_layer: Vec<f64> = (0..36).map(|i| f64::from(i % 6 * 6 + i / 6)).collect();
    let packed: Vec<f64> = by_face.iter().map(|value| 2.0 * value).collect();
    for (name, dimensions, values) in [
        ("by_face", &[face, layer][..], &by_face),
        ("by_layer", &[time, layer, face], &by_layer),
        ("packed", &[face, layer], &packed),
        ("x", &[other, face], &by_face),
    ] {
        let variable = builder.add_variable::<f64>(name, dimensions).unwrap();
        if name == "packed" {
            let half = NcAttrValue::Doubles(vec![0.5]);
            builder.add_variable_attribute(variable, "scale_factor", half).unwrap();
        }
        builder.write_variable(variable, values).unwrap();
    }
    let mut file = NamedTempFile::new().unwrap();
    builder.write(&mut file, NcWriteOptions::default()).unwrap();

    let input = Input::open(file.path()).unwrap();
    for name in ["by_face", "by_layer", "packed"] {
        let mut field = Field::<W3>::zeros(&mesh(&sphere(1), 6));
        input.read_field(name, &mut field).unwrap();
        assert_eq!(field.gather().unwrap(), by_face, "{name}");
    }
    assert_eq!(input.stored_values("by_layer").unwrap(), by_layer);
    assert_refused::<W3>(&(input, file), 6, "x(other = 6, face = 6)");
}
