//! From a kernel's body to the code of one call.
//!
//! The body means what it would as plain Rust, one layer after another. These stages keep that:
//!
//! 1. `prepare` writes out short loops, and opens the arguments of macros;
//! 2. `survey` finds what each name stands for, and `values` what each expression does;
//! 3. `checks` refuses what an argument's mode forbids, and `usage` tells the planner the rest;
//! 4. `hazards` proves that a loop's layers are independent, or says why they may not be;
//! 5. `meeting` finds a recurrence that columns can take side by side, and `abreast` translates it;
//! 6. `rewrite`, `scalars`, `products` and `loops` write the code.

mod abreast;
mod checks;
mod hazards;
mod loops;
mod meeting;
mod prepare;
mod products;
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

/// What a body becomes.
pub struct Translation {
    /// The statements of one call.
    pub code: TokenStream,
    /// How they use each parameter.
    pub usages: Vec<Usage>,
    /// Of its recurrence, if it may have one.
    pub needs: Option<meeting::Needs>,
}

/// For a mistaken body the code is the error, so that its callers raise no second one.
pub fn translate(kernel: &Kernel) -> Translation {
    let mut block = (*kernel.function.block).clone();
    prepare::prepare(kernel, &mut block);
    let survey = Survey::of(kernel, &block);
    if let Err(error) = checks::check(&survey, &block) {
        return Translation { code: error.into_compile_error(), usages: Vec::new(), needs: None };
    }
    let usages = usage::of_each(&survey, &block);
    let (code, needs) = rewrite::rewrite(&survey, &usages, block);
    Translation { code, usages, needs }
}

/// A name that the user's code cannot see.
pub fn hidden(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}
