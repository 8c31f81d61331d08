//! Checks on the paths that a command will write, made before its work.

use pilaster::{Context, Error, Result, files, require};
use std::path::{Path, PathBuf};

/// The files that a command reads, none of which it may replace.
#[derive(Default)]
pub struct Inputs(Vec<PathBuf>);

impl Inputs {
    /// Names of built-in things may be among the paths.
    pub fn and<'a>(mut self, paths: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        self.0.extend(paths.into_iter().filter(|path| path.is_file()).cloned());
        self
    }

    /// Refuses a path that is one of them, by any name or link.
    pub fn spare(&self, path: &Path) -> Result<()> {
        match self.0.iter().find(|input| files::are_same(input, path)) {
            Some(input) => Err(Error::Input(format!(
                "cannot write {}: that would replace the input {}",
                path.display(),
                input.display()
            ))),
            None => Ok(()),
        }
    }

    /// Also refuses one that rank 0 cannot write.
    pub fn check_file(&self, context: &Context, path: &Path) -> Result<()> {
        on_root(context, || self.spare(path).and_then(|()| files::check_writable(path)))
    }

    /// Makes a folder, and checks these files in it.
    pub fn check_folder(&self, context: &Context, folder: &Path, names: &[&str]) -> Result<()> {
        on_root(context, || {
            require!(
                !folder.is_file(),
                "cannot make the folder {}: it is a file",
                folder.display()
            );
            std::fs::create_dir_all(folder).map_err(|cause| {
                Error::Input(format!("cannot make the folder {}: {cause}", folder.display()))
            })
        })?;
        names.iter().try_for_each(|name| self.check_file(context, &folder.join(name)))
    }
}

/// Does some work on rank 0, while the others wait for its outcome.
pub fn on_root<T: Default>(context: &Context, work: impl FnOnce() -> Result<T>) -> Result<T> {
    context.agree(if context.is_root() { work() } else { Ok(T::default()) })
}
