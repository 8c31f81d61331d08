//! The subcommands, and what only they use.

pub mod bench;
pub mod compare;
mod experiment;
pub mod export;
mod recorder;
pub mod run;
pub mod solve;
mod sweep;
