//! Meshes and vertical grids as users name them.

pub use super::text::number;
use super::{level_files, text};
use pilaster::{Error, Levels, MAX_COLUMNS, Result, Surface, require, ugrid};
use std::path::Path;

/// A mesh from its name, in any letter case, or from a UGRID, SCRIP or ESMF file.
///
/// | Name | Mesh |
/// |---|---|
/// | `C96` | a cubed sphere |
/// | `periodic:40x20:5000` | a doubly periodic plane of 40 × 20 columns, each 5000 m wide |
/// | `channel:40x20:5000` | periodic in x, with walls in y |
/// | `walled:40x20:5000` | with walls all round |
pub fn surface(name: &Path) -> Result<Surface> {
    checked_surface(name, |_| Ok(()))
}

/// A count too long to parse is still a count, and is refused for its size.
fn count(digits: &str) -> Option<usize> {
    (!digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit()))
        .then(|| digits.parse().unwrap_or(usize::MAX))
}

/// The 96 of `C96`.
pub(crate) fn cubed_sphere_size(name: &Path) -> Option<usize> {
    name.to_str()?.trim().strip_prefix(['c', 'C']).and_then(count)
}

/// As [`surface`], once `fits` has allowed its number of columns: before a built-in mesh is made.
pub fn checked_surface(name: &Path, fits: impl Fn(usize) -> Result<()>) -> Result<Surface> {
    let fits = |columns: usize| if columns <= MAX_COLUMNS { fits(columns) } else { Ok(()) };
    let text = name.to_string_lossy().trim().to_lowercase();
    let built = if let Some(n) = cubed_sphere_size(name) {
        fits(n.saturating_mul(n).saturating_mul(6)).and_then(|()| Surface::cubed_sphere(n))
    } else if let Some((kind, rest)) =
        text.split_once(':').filter(|(kind, _)| ["periodic", "channel", "walled"].contains(kind))
    {
        let parts = rest
            .split_once(':')
            .and_then(|(shape, spacing)| Some((shape.split_once('x')?, spacing)));
        let parts = parts
            .and_then(|((x, y), spacing)| Some(([count(x)?, count(y)?], number(spacing).ok()?)));
        match parts {
            Some((columns, spacing)) => {
                fits(columns[0].saturating_mul(columns[1])).and_then(|()| {
                    Surface::plane(
                        columns,
                        columns.map(|n| n as f64 * spacing),
                        [kind != "walled", kind == "periodic"],
                    )
                })
            }
            None => Err(Error::Input(format!(
                "write a plane as {kind}:COLUMNSxROWS:METRES, such as {kind}:40x20:5000"
            ))),
        }
    } else if name.exists() {
        return ugrid::read_mesh(name)
            .and_then(|surface| fits(surface.columns()).map(|()| surface));
    } else {
        Err(Error::input(
            "there is no such file, and it is not a built-in mesh such as C96 or periodic:40x20:5000",
        ))
    };
    built.map_err(|error| error.about(format_args!("mesh {}", name.display())))
}

/// A vertical grid: `uniform`, `quadratic` or `dcmip`, by default with 30 layers up to 30 km; or
/// a file, with which any given layers and top must agree.
pub fn levels(name: &Path, layers: Option<usize>, top: Option<f64>) -> Result<Levels> {
    let formula = match name.to_string_lossy().trim().to_lowercase().as_str() {
        "uniform" => Levels::uniform,
        "quadratic" => Levels::quadratic,
        "dcmip" => Levels::dcmip,
        _ => {
            require!(
                name.exists(),
                "there are no levels named {}: use uniform, quadratic, dcmip or a file",
                name.display()
            );
            let levels = text::read(name)
                .and_then(|text| level_files::parse(&text))
                .map_err(|error| error.about(name.display()))?;
            require!(
                layers.is_none_or(|layers| layers == levels.layers())
                    && top.is_none_or(|top| (top / levels.top() - 1.0).abs() < 1e-6),
                "{} has {} layers up to {} m, which is not what was asked for: leave out the layers and the top",
                name.display(),
                levels.layers(),
                levels.top()
            );
            return Ok(levels);
        }
    };
    formula(layers.unwrap_or(30), top.unwrap_or(30e3))
}

/// A [`number`] above zero.
pub fn positive(text: &str) -> Result<f64> {
    let value = number(text)?;
    require!(value > 0.0, "it must be above zero");
    Ok(value)
}
