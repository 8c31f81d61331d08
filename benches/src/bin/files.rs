//! What a large job's start and its checkpoints cost. docs/parallel.md has the figures.
//!
//! - `files start N RANKS` builds a few ranks' parts of a cubed sphere, each alone.
//! - `files checkpoint N FOLDER` times checkpoints beside plain writes. It runs under `mpirun` too.
//! - `files large FILE` writes a file with a variable of over 4 GiB, whose values count the faces.

use pilaster::prelude::*;
use pilaster::ugrid::Output;
use pilaster::{Error, Result};
use pilaster_apps::memory;
use pilaster_apps::model::{Case, Model};
use std::io::Write as _;
use std::path::Path;
use std::time::Instant;

fn mebibytes(context: &Context) -> f64 {
    memory::peak(context).unwrap_or(0) as f64 / f64::from(1 << 20)
}

fn start(context: &Context, n: usize, ranks: usize) -> Result<()> {
    let (surface, levels) = (Surface::cubed_sphere(n)?, Levels::quadratic(30, 30e3)?);
    for rank in [0, ranks / 3, ranks.saturating_sub(1)] {
        let seconds = Mesh::builder().time_part(&surface, &levels, rank, ranks)?;
        println!(
            "rank {rank} of {ranks}: {seconds:.3} s, and a peak of {:.0} MiB",
            mebibytes(context)
        );
    }
    Ok(())
}

fn write_plainly(path: &Path, bytes: u64) -> std::io::Result<()> {
    let (mut file, block) = (std::fs::File::create(path)?, vec![1; 1 << 20]);
    (0..bytes)
        .step_by(1 << 20)
        .try_for_each(|at| file.write_all(&block[..(bytes - at).min(1 << 20) as usize]))?;
    file.sync_all()
}

fn checkpoint(context: &Context, n: usize, folder: &Path) -> Result<()> {
    let mut case = Case::load("baroclinic-wave".as_ref())?;
    (case.mesh, case.dt) = (format!("C{n}").into(), 3600.0 * 48.0 / n as f64);
    let (mut model, path) = (Model::new(context, &case)?, folder.join("checkpoint.nc"));
    model.start()?;
    model.step()?;
    let (before, mut ratios, mut bytes) = (mebibytes(context), Vec::new(), 0);
    let seconds = |work: &mut dyn FnMut() -> Result<()>| {
        let start = Instant::now();
        context.agree(work()).map(|()| start.elapsed().as_secs_f64())
    };
    for _ in 0..9 {
        let ours = seconds(&mut || model.save(&path))?;
        bytes = path.metadata().map_err(Error::failed)?.len();
        let plain = || write_plainly(&folder.join("plain"), bytes).map_err(Error::failed);
        let plain = seconds(&mut || if context.is_root() { plain() } else { Ok(()) })?;
        ratios.push((ours / plain, ours));
    }
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (written, reading) = (mebibytes(context), seconds(&mut || model.restore(&path))?);
    let (read, (ratio, writing)) = (mebibytes(context), ratios[4]);
    if context.is_root() {
        println!(
            "{bytes} bytes: written in {writing:.3} s, {ratio:.2} times a plain write and sync; read in {reading:.3} s"
        );
        println!(
            "peak memory of a rank: {before:.0} MiB after a step, {written:.0} after writing, {read:.0} after reading"
        );
    }
    Ok(())
}

fn large(context: &Context, path: &Path) -> Result<()> {
    let surface = Surface::cubed_sphere(192)?;
    let mesh = Mesh::new(context, &surface, &Levels::uniform(2500, 1e4)?)?;
    let (mut x, mut file) = (Field::<W3, f32>::zeros(&mesh), Output::new(&surface, &mesh)?);
    let mut last = Field::<PerColumn>::zeros(&mesh);
    x.fill(|place| place.column as f32);
    last.fill(|place| place.column as f64);
    file.unknowns("x", &x, "1", "number of the face")?;
    file.surface_field("last", &last, "1", "number of the face")?;
    file.write(path)
}

fn main() -> std::process::ExitCode {
    pilaster::launch(|context| {
        let (words, count) =
            (Vec::from_iter(std::env::args()), |text: &str| text.parse().map_err(Error::input));
        match Vec::from_iter(words.iter().map(String::as_str))[1..] {
            ["start", n, ranks] => start(context, count(n)?, count(ranks)?),
            ["checkpoint", n, folder] => checkpoint(context, count(n)?, folder.as_ref()),
            ["large", path] => large(context, path.as_ref()),
            _ => Err(Error::input("use: files start N RANKS | checkpoint N FOLDER | large FILE")),
        }
    })
}
