//! NetCDF files that follow UGRID 1.0 and CF: meshes in, fields out and in.
//!
//! ```
//! use pilaster::prelude::*;
//! use pilaster::ugrid::{self, Input, Output};
//!
//! let surface = Surface::cubed_sphere(2)?;
//! let mesh = Mesh::new(&Context::serial(), &surface, &Levels::uniform(3, 1e3)?)?;
//! let folder = tempfile::tempdir().unwrap();
//! let path = folder.path().join("state.nc");
//!
//! let mut output = Output::new(&surface, &mesh)?;
//! output.field("theta", &Field::<Wtheta>::zeros(&mesh), "K", "potential temperature")?;
//! output.write(&path)?;
//! assert_eq!(ugrid::read_mesh(&path)?.columns(), 24);
//!
//! let mut theta = Field::<Wtheta>::zeros(&mesh);
//! Input::open(&path)?.read_field("theta", &mut theta)?;
//! # Ok::<(), pilaster::Error>(())
//! ```

mod coordinates;
mod fields;
mod foreign;
mod ground;
mod input;
mod layout;
mod lon_lat;
mod output;
mod read;
mod same_mesh;
mod slabs;

pub use ground::Samples;
pub use input::Input;
pub use output::Output;
pub use read::read_mesh;
