//! The subcommands, and what only they use.

pub mod bench;
pub mod compare;
mod deadline;
mod experiment;
pub mod export;
mod folder;
mod initial;
mod recorder;
mod results;
pub mod run;
pub mod solve;
mod sweep;
