//! From a kernel's body to the code of one call.
//!
//! The body means what it would as plain Rust, one layer after another. These stages keep that:
//!
//! 1. `prepare` writes out short loops, and opens the arguments of macros;
//! 2. `survey` finds what each name stands for, and `values` what each expression does;
//! 3. `checks` refuses what an argument's mode forbids, and `usage` tells the planner the rest;
//! 4. `hazards` proves that a loop's layers are independent, or says why they may not be;
//! 5. `rewrite`, `scalars` and `loops` write the code.

mod checks;
mod hazards;
mod loops;
mod prepare;
mod rewrite;
mod scalars;
mod survey;
mod unroll;
mod usage;
mod values;

use crate::ast::Kernel;
use proc_macro2::{Ident, Span, TokenStream};
use survey::Survey;
pub use usage::Usage;

/// The statements of one call, and how they use each parameter.
pub fn translate(kernel: &Kernel) -> syn::Result<(TokenStream, Vec<Usage>)> {
    let mut block = (*kernel.function.block).clone();
    prepare::prepare(kernel, &mut block);
    let survey = Survey::of(kernel, &block);
    checks::check(&survey, &block)?;
    let usages = usage::of_each(&survey, &block);
    Ok((rewrite::rewrite(&survey, &usages, block), usages))
}

/// A name that the user's code cannot see.
pub fn hidden(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}
