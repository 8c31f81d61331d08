//! The subcommands, and what only they use.

mod answer;
pub mod bench;
pub mod compare;
mod deadline;
mod experiment;
pub mod export;
mod figures;
mod folder;
mod initial;
mod recorder;
mod results;
pub mod run;
pub mod solve;
mod sweep;
