//! Files as people save them give the clean file's result, and broken ones a message.

use crate::common::*;
use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteFormat, NcWriteOptions, NcWriteType};
use pilaster::prelude::*;
use pilaster_apps::linear::SolverConfig;
use pilaster_apps::model::Case;
use pilaster_apps::spec;
use std::path::Path;

/// C4, as some writer would save it.
#[derive(Clone)]
struct Draft {
    longitudes: Vec<f64>,
    latitudes: Vec<f64>,
    faces: Vec<Vec<i64>>,
    start: i32,
    transposed: bool,
    latitude_first: bool,
    radians: bool,
    single: bool,
    index_bits: i8,
}

impl Draft {
    /// With or without a node of its own for every corner.
    fn new(repeated: bool) -> Self {
        let (surface, mut nodes) = (Surface::cubed_sphere(4).unwrap(), Vec::new());
        let mut number = |corner| {
            nodes.iter().position(|&node| node == corner && !repeated).unwrap_or_else(|| {
                nodes.push(corner);
                nodes.len() - 1
            }) as i64
        };
        let faces =
            (0..96).map(|face| surface.chart(face).corners().map(&mut number).to_vec()).collect();
        let (longitudes, latitudes) = nodes
            .iter()
            .map(|node: &Vec3| (node.lon_lat().0.to_degrees(), node.lon_lat().1.to_degrees()))
            .unzip();
        Self {
            longitudes,
            latitudes,
            faces,
            start: 0,
            transposed: false,
            latitude_first: false,
            radians: false,
            single: false,
            index_bits: 32,
        }
    }

    fn write(&self, path: &Path, format: NcWriteFormat, compressed: bool) {
        fn add<T: NcWriteType>(
            file: &mut NcFileBuilder,
            name: &str,
            dimensions: &[netcdf_writer::DimensionId],
            values: Vec<T>,
            attributes: &[(&str, NcAttrValue)],
        ) -> netcdf_writer::VariableId {
            let variable = file.add_variable::<T>(name, dimensions).unwrap();
            attributes.iter().for_each(|(key, value)| {
                file.add_variable_attribute(variable, *key, value.clone()).unwrap()
            });
            file.write_variable(variable, &values).unwrap();
            variable
        }
        let (mut file, text) = (NcFileBuilder::new(), |text: &str| NcAttrValue::Chars(text.into()));
        let (count, width) = (self.faces.len(), self.faces[0].len());
        let [node, face, corner] = [("n", self.longitudes.len()), ("f", count), ("c", width)]
            .map(|(name, size)| file.add_dimension(name, size as u64).unwrap());
        let mesh = [
            ("cf_role", text("mesh_topology")),
            ("node_coordinates", text(if self.latitude_first { "b a" } else { "a b" })),
            ("face_node_connectivity", text("t")),
            ("face_dimension", text("f")),
        ];
        add(&mut file, "m", &[], vec![0], &mesh);
        for (name, standard, degrees) in
            [("a", "longitude", &self.longitudes), ("b", "latitude", &self.latitudes)]
        {
            let values =
                degrees.iter().map(|angle| if self.radians { angle.to_radians() } else { *angle });
            let attributes = [
                ("standard_name", text(standard)),
                ("units", text(if self.radians { "radians" } else { "degrees" })),
            ];
            match self.single {
                true => add(
                    &mut file,
                    name,
                    &[node],
                    values.map(|value| value as f32).collect(),
                    &attributes,
                ),
                false => add(&mut file, name, &[node], values.collect(), &attributes),
            };
        }
        let entry = |i: usize| {
            if self.transposed {
                self.faces[i % count][i / count]
            } else {
                self.faces[i / width][i % width]
            }
        };
        let table = (0..count * width)
            .map(entry)
            .map(|node| if node < 0 { node } else { node + i64::from(self.start) });
        let (dimensions, start) = (
            if self.transposed { [corner, face] } else { [face, corner] },
            ("start_index", NcAttrValue::Ints(vec![self.start])),
        );
        let table = match self.index_bits {
            64 => add(&mut file, "t", &dimensions, table.collect(), &[start]),
            -32 => {
                add(&mut file, "t", &dimensions, table.map(|node| node as u32).collect(), &[start])
            }
            _ => add(
                &mut file,
                "t",
                &dimensions,
                table.map(|node| node as i32).collect(),
                &[start, ("_FillValue", NcAttrValue::Ints(vec![-1]))],
            ),
        };
        if compressed {
            file.set_variable_deflate(table, Some(4), true).unwrap();
        }
        std::fs::write(path, file.to_vec(NcWriteOptions { format }).unwrap().1).unwrap();
    }
}

type Change = fn(&mut Draft);

#[test]
fn every_way_of_writing_a_mesh_gives_the_same_answer() {
    let changes: [(&str, Change); 12] = [
        ("clean", |_| {}),
        ("clockwise", |draft| draft.faces.iter_mut().for_each(|face| face.reverse())),
        ("mixed", |draft| draft.faces.iter_mut().step_by(3).for_each(|face| face.swap(0, 2))),
        ("from 1", |draft| draft.start = 1),
        ("transposed", |draft| draft.transposed = true),
        ("a column of fill", |draft| draft.faces.iter_mut().for_each(|face| face.push(-1))),
        ("64-bit indices", |draft| draft.index_bits = 64),
        ("unsigned indices", |draft| draft.index_bits = -32),
        ("32-bit coordinates, repeated nodes", |draft| {
            *draft = Draft { single: true, ..Draft::new(true) }
        }),
        ("0 to 360", |draft| {
            draft.longitudes.iter_mut().for_each(|angle| *angle = angle.rem_euclid(360.0))
        }),
        ("radians, latitude first", |draft| (draft.radians, draft.latitude_first) = (true, true)),
        ("repeated nodes", |draft| *draft = Draft::new(true)),
    ];
    let formats = [
        (NcWriteFormat::Classic, false),
        (NcWriteFormat::Offset64, false),
        (NcWriteFormat::Cdf5, false),
        (NcWriteFormat::Nc4, false),
        (NcWriteFormat::Nc4, true),
    ];
    let folder = tempfile::tempdir().unwrap();
    let answer = |mesh: &Path| {
        values(&solve(&problem(mesh, 3, 3600.0), "schur-mg", 1e-11).increment.air.exner)
    };
    let (path, clean) = (folder.path().join("mesh.nc"), answer("C4".as_ref()));
    for (name, change) in changes {
        let mut draft = Draft::new(false);
        change(&mut draft);
        // The two oldest formats have no 64-bit or unsigned integers.
        for &(format, compressed) in &formats[if draft.index_bits == 32 { 0 } else { 2 }..] {
            draft.write(&path, format, compressed);
            let error = distance(&answer(&path), &clean);
            assert!(
                error < if draft.single { 1e-5 } else { 1e-9 },
                "{name} as {format:?}: {error:e}"
            );
        }
    }
}

#[test]
fn a_broken_mesh_file_is_refused_with_the_cause() {
    let faults: [(Change, &str); 6] = [
        (|draft| draft.faces[7][1] = 5000, "face 7 (counted from 0) names node 5000, out of range"),
        (|draft| draft.faces[7][1] = -1, "face 7 (counted from 0) has 3 corners"),
        (
            |draft| draft.latitudes[3] = f64::NAN,
            "node 3 (counted from 0) has a coordinate that is NaN",
        ),
        (|draft| draft.latitudes[3] = 120.0, "beyond the pole"),
        (|draft| draft.faces[7][1] = draft.faces[7][0], "face 7 (counted from 0) is degenerate"),
        (|draft| draft.faces.push(draft.faces[7].clone()), "has 3 faces"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.nc");
    for (change, cause) in faults {
        let mut draft = Draft::new(false);
        change(&mut draft);
        draft.write(&path, NcWriteFormat::Classic, false);
        assert_ends(&pilaster("solve --mesh", &[&path]), 2, cause);
    }
    let whole = std::fs::read(&path).unwrap();
    for (contents, cause) in
        [(&whole[..whole.len() - 5], "cut off"), (b"<html>", "not a NetCDF file"), (b"", "empty")]
    {
        std::fs::write(&path, contents).unwrap();
        assert_ends(&pilaster("solve --mesh", &[&path]), 2, cause);
    }
}

#[test]
fn a_job_too_large_for_memory_is_refused_with_its_need() {
    for words in [
        "solve --mesh C400",
        "run baroclinic-wave --mesh C6000",
        "compare --mesh periodic:9000x9000:1",
    ] {
        let output = limited("-v 4194304", Path::new("."), words);
        assert_ends(&output, 2, "GiB of memory on each rank, but there are only");
    }
}

/// One text as different editors save it.
fn saved(text: &str) -> [Vec<u8>; 6] {
    let windows = text.replace('\n', "\r\n");
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{windows}").encode_utf16().flat_map(bytes).collect()
    };
    [
        text.into(),
        format!("\u{feff}{windows}").into(),
        text.to_ascii_uppercase().into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ]
}

const NAMELIST: &str = "&VERTLEVS\n z_top_of_model = 4.0d3, ! metres\n first_constant_r_rho_level = 2,\n eta_theta = 0.0, 0.125E0,\n 1*0.5, 1.0,\n eta_rho = 0.1, 0.3, 0.7,\n/\n";

#[test]
fn text_files_read_alike_in_any_encoding_and_letter_case() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mes données.txt");
    let each = |text: &str, check: &dyn Fn()| {
        for bytes in saved(text) {
            std::fs::write(&path, bytes).unwrap();
            check();
        }
    };
    for text in [
        "0\n500\n2.0d3\n4000\n",
        "height (m)\n500, 2000, 4000 # no ground\n",
        "sep=;\nLevels of 2026\nk;Height [m];note\n1;500;ok\n2;2000;\n3;4000;lid\n",
        "k p(hPa) z (m)\n1 950 500\n2 800 2000\n3 600 4000\n",
        "k,z\n0,0\n1,500\n2,2000\n3,4000\n",
        NAMELIST,
    ] {
        each(text, &|| {
            assert_eq!(
                spec::levels(&path, None, None).unwrap().heights(),
                [0.0, 500.0, 2000.0, 4000.0]
            )
        });
    }
    each(pilaster_apps::linear::SOLVERS[3].1, &|| {
        assert_eq!(SolverConfig::load(&path), SolverConfig::named("HYBRID-MG-EXACT"))
    });
    each(pilaster_apps::model::CASES[3].1, &|| {
        assert_eq!(Case::load(&path).unwrap().physics.viscosity, 75.0)
    });
}

#[test]
fn doubtful_text_is_refused_with_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let cases = [
        ("solve --levels", "0\n12,5\n30,5\n", "line 2"),
        ("solve --levels", "0\n100\nabc\n", "line 3"),
        ("solve --levels", "height\nn/a\n100\n", "line 2"),
        ("solve --levels", "height (ft)\n100\n", "in metres"),
        ("solve --levels", "# height (km)\n1\n20\n", "in metres"),
        ("solve --levels", "dz\n100\n200\n", "must list heights"),
        ("solve --levels", "NA\n100\n", "line 1"),
        ("solve --levels", "z height\n1 2\n3 4\n", "several columns"),
        ("solve --levels", "k,z_km\n1,2\n", "in metres"),
        ("solve --levels", "k,z\n1,100\n2,\n", "line 3 has no height"),
        ("solve --levels", "0\n200\n100\n", "increase"),
        ("solve --layers 7 --levels", "0\n100\n", "has 1 layers"),
        ("solve --levels", &NAMELIST[..60], "cut off"),
        ("solve --levels", &NAMELIST.replace("0.125E0,", "0.125E0, ,"), "entry 3 of its eta_theta"),
        ("solve --levels", &NAMELIST.replace("1*0.5", "1*"), "entry 3 of its eta_theta"),
        ("solve --levels", &NAMELIST.replace("= 0.0,", "= ,"), "entry 1 of its eta_theta"),
        ("solve --solver", "formulation = 'mixed'\n[outer]\ntolerence = 1e-3\n", "line 3"),
        ("solve --solver", "formulation = 'hybird'\n", "hybird"),
        (
            "run",
            &pilaster_apps::model::CASES[0].1.replace("dt = 3600", "dt = nan"),
            "dt must be a positive number",
        ),
    ];
    for (words, text, cause) in cases {
        std::fs::write(&path, text).unwrap();
        assert_ends(&pilaster(words, &[&path]), 2, cause);
    }
}

#[test]
fn an_error_quotes_only_a_part_of_a_long_line() {
    let path = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&path, format!("dt = [{}", "1 ".repeat(200_000))).unwrap();
    let output = pilaster("run", &[&path.path()]);
    assert_ends(&output, 2, "line 1");
    assert!(output.stderr.len() < 3000);
}

#[test]
fn mangled_files_never_panic() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    Draft::new(false).write(&path, NcWriteFormat::Classic, false);
    let samples = [
        std::fs::read(&path).unwrap(),
        NAMELIST.into(),
        "z\n0\n5.0d2, 2000\n".into(),
        pilaster_apps::model::CASES[0].1.into(),
    ];
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for sample in samples.iter().cycle().take(2000) {
        let mut bytes = sample.clone();
        for _ in 0..random.usize(1..4) {
            let (to, from) = (random.usize(..bytes.len().min(700)), random.usize(..bytes.len()));
            bytes[to] = if random.bool() { bytes[from] } else { random.u8(..) };
        }
        std::fs::write(&path, bytes).unwrap();
        let errors = [
            spec::surface(&path).err(),
            spec::levels(&path, None, None).err(),
            Case::load(&path).err(),
        ];
        assert!(errors.iter().flatten().all(|error| error.status() == 2));
        refused += usize::from(errors.iter().all(Option::is_some));
    }
    assert!((500..2000).contains(&refused), "{refused}");
}
