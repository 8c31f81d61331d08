//! From a kernel's body to the code of one call.
//!
//! The body means what it would as plain Rust, one layer after another. These stages keep that:
//!
//! 1. `prepare` writes out short ranges, and opens the arguments of macros.
//! 2. `survey` finds what each name stands for, and `values` what each expression holds.
//! 3. `facts` lists all that the body does. Three queries read that list, and not the syntax: `checks`
//!    refuses what a mode forbids, `usage` informs the planner, and `hazards` decides how each loop runs.
//! 4. `tree` reads plain arithmetic, which `recurrence` writes again for eight columns side by side.
//! 5. `rewrite`, `scalars`, `products` and `loops` write the code.
//! 6. Where layers may go different ways, `masks` says how eight can stay together all the same.
//!    The body is then rewritten a second time, with `branches` and `per_lane`.

mod branches;
mod checks;
mod facts;
mod forms;
mod hazards;
mod loops;
mod masks;
mod per_lane;
mod prepare;
mod products;
mod recurrence;
mod rewrite;
mod scalars;
mod survey;
#[cfg(test)]
mod tests;
mod tree;
mod usage;
mod values;

use crate::ast::Kernel;
use facts::Facts;
use proc_macro2::{Ident, Span, TokenStream};
use rewrite::{Masked, Pass, Rewriter};
use survey::Survey;
pub use usage::Usage;

/// What a body becomes.
#[derive(Default)]
pub struct Translation {
    /// The statements of one call.
    pub code: TokenStream,
    /// How they use each parameter.
    pub usages: Vec<Usage>,
    /// The strips of its recurrence, as a constant expression, if it may have one.
    pub panels: Option<TokenStream>,
    /// Whether the macro has seen all that it runs, likewise, unless it surely has not.
    pub is_closed: Option<TokenStream>,
    /// Whether a loop of its own keeps a journal.
    pub speculates: bool,
}

/// For a mistaken body the code is the error, so that its callers raise no second one.
pub fn translate(kernel: &Kernel) -> Translation {
    let block = prepare::prepared(kernel);
    let survey = Survey::of(kernel, &block);
    let facts = Facts::of(&survey, &block);
    if let Err(error) = checks::check(&survey, &facts) {
        return Translation { code: error.into_compile_error(), ..Translation::default() };
    }
    let usages = usage::of_each(&survey, &facts, &block);
    let is_closed = facts::is_closed(&facts.all, quote::quote!(depth + 1));
    let masked = if facts.may_part { under_masks(kernel, &usages) } else { Masked::default() };
    let mut rewriter = Rewriter::new(&survey, &facts, &usages, Pass::AsWritten(masked));
    let (code, panels) = rewriter.all(block);
    let speculates = rewriter.speculates;
    Translation { code, usages, panels, is_closed, speculates }
}

/// Rewriting uses up a body, so this starts from another copy.
fn under_masks(kernel: &Kernel, usages: &[Usage]) -> Masked {
    let block = prepare::prepared(kernel);
    let survey = Survey::of(kernel, &block);
    let facts = Facts::of(&survey, &block);
    let mut rewriter = Rewriter::new(&survey, &facts, usages, Pass::UnderMasks(Masked::default()));
    rewriter.all(block);
    let (Pass::AsWritten(masked) | Pass::UnderMasks(masked)) = rewriter.pass;
    masked
}

/// A name that the user's code cannot see.
pub fn hidden(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}
