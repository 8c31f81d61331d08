//! Prints a NetCDF variable as Pilaster reads it: unpacked, a value to a line, with NaN for each gap.
//!
//! `cargo run --release -p pilaster --example variable -- FILE.nc NAME`

use pilaster::ugrid::Input;
use pilaster::{Error, Result};
use std::io::Write;

fn print() -> Result<()> {
    let [path, name] = &Vec::from_iter(std::env::args().skip(1))[..] else {
        return Err(Error::input("give a file, and the name of a variable"));
    };
    let values = Input::open(path.as_ref()).and_then(|file| file.unpacked_values(name));
    let lines =
        values.map_err(|error| error.about(path))?.into_iter().map(|it| format!("{it:e}\n"));
    std::io::stdout().write_all(lines.collect::<String>().as_bytes()).map_err(Error::failed)
}

fn main() -> std::process::ExitCode {
    pilaster::launch(|_| print())
}
