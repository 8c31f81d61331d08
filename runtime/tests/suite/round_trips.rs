//! Whatever we write, we can read, and only a damaged file is called so.

use fastrand::Rng;
use pilaster::netcdf::Dataset;
use pilaster::ugrid::Input;
use tempfile::NamedTempFile;

fn letters(random: &mut Rng, bytes: usize, among: &str) -> String {
    let (among, mut text) = (Vec::from_iter(among.chars()), String::new());
    while text.len() + 3 <= bytes {
        text.push(among[random.usize(..among.len())]);
    }
    text
}

fn extreme(random: &mut Rng) -> f64 {
    let all =
        [0.0, -0.0, 5e-324, f64::MAX, f64::MIN, 1e37, 9.969_209_968_386_869e36, f64::INFINITY];
    if random.bool() {
        all[random.usize(..all.len())]
    } else {
        f64::from_bits(random.u64(..) & !(1 << 52))
    }
}

#[test]
fn any_names_attributes_and_values_come_back() {
    let path = NamedTempFile::new().unwrap();
    for seed in 0..60 {
        let (random, mut file, mut written) =
            (&mut Rng::with_seed(seed), Dataset::new(), Vec::new());
        file.time(1.0).unwrap();
        for number in 0..[1, 3, 40, 700][seed as usize % 4] {
            let (length, longest) = (random.usize(..250), if number < 3 { 150_000 } else { 300 });
            let name = format!("v{}{number}", letters(random, length, "aZ_-.é水"));
            let length = random.usize(..longest);
            let text = format!("<{}>", letters(random, length, "a \n\0\"é水"));
            let values = Vec::from_iter((0..random.usize(1..9)).map(|_| extreme(random)));
            file.dimension(&name, values.len()).unwrap();
            let dimensions = &["time", &name][random.usize(..2)..];
            file.variable(&name, dimensions, values.clone(), &[(&name, &text)]).unwrap();
            file.attribute(&name, text.as_str().into()).unwrap();
            written.push((name, text, values));
        }
        file.write(path.path()).unwrap();
        let read = Input::open(path.path()).unwrap();
        let bits = |values: Vec<f64>| Vec::from_iter(values.into_iter().map(f64::to_bits));
        for (name, text, values) in written {
            assert!(
                [read.attribute(&name), read.annotation(&name, &name)]
                    == [Some(text.clone()), Some(text)],
                "{seed}"
            );
            assert_eq!(bits(read.stored_values(&name).unwrap()), bits(values), "{seed}");
        }
    }
}

#[test]
fn a_file_that_is_cut_anywhere_says_so() {
    let (path, mut file) = (NamedTempFile::new().unwrap(), Dataset::new());
    file.time(0.0).unwrap();
    file.dimension("x", 3).unwrap();
    file.variable("a", &["time", "x"], vec![1.0; 3], &[("units", "m")]).unwrap();
    file.write(path.path()).unwrap();
    let whole = std::fs::read(&path).unwrap();
    for length in 3..whole.len() {
        std::fs::write(&path, &whole[..length]).unwrap();
        let error = Input::open(path.path()).err().unwrap();
        assert!(error.status() == 2 && error.to_string().contains("cut off"), "{length}: {error}");
    }
    // A stream's count of records is all ones.
    std::fs::write(&path, [&whole[..4], &[255; 4], &whole[8..]].concat()).unwrap();
    assert_eq!(Input::open(path.path()).unwrap().values("a").unwrap(), [1.0; 3]);
}

#[test]
fn a_writer_takes_values_in_pieces_and_leaves_no_file_that_lacks_some() {
    let (folder, mut file) = (tempfile::tempdir().unwrap(), Dataset::new());
    let path = folder.path().join("a.nc");
    file.dimension("x", 3).unwrap();
    file.empty_variable("a", &["x"], &[]).unwrap();
    assert!(
        file.write(&path).unwrap_err().to_string().contains("needs 3 values") && !path.exists()
    );
    let mut writer = file.writer(&path).unwrap();
    writer.append("a", &[1.0]).unwrap();
    assert!(writer.append("a", &[0.0; 3]).is_err());
    writer.append("a", &[2.0, 3.0]).unwrap();
    // A file that is being written is not cleared, and nor is another host's, but a killed program's is.
    let [left, foreign] = [".pilaster-AbC123.part", ".pilaster-elsewhere0-AbC123.part"]
        .map(|it| folder.path().join(it));
    [&left, &foreign].into_iter().for_each(|it| std::fs::write(it, "half").unwrap());
    pilaster::files::check_writable(&folder.path().join("b.nc")).unwrap();
    assert!(!left.exists() && foreign.exists());
    writer.finish().unwrap();
    assert_eq!(Input::open(&path).unwrap().values("a").unwrap(), [1.0, 2.0, 3.0]);
}
